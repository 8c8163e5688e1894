export { describeRule } from './alerts';
export { ruleFilesFor } from './files';
export { windowsOf } from './records';
