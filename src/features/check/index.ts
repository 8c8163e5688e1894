export { check, judgeSlos } from './check';
export { describeChanges } from './view/changes';
export { digestOf } from './view/digest';
export { renderPrometheus } from './view/metrics';
export { nagiosExitCode } from './view/nagios';
export { checkBlocks } from './view/table';
export { checkViews } from './view/views';
