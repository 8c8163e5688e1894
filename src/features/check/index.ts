export { check, judgeSlos } from './check';
export { digestOf } from './digest';
export { renderPrometheus } from './metrics';
export { nagiosExitCode } from './nagios';
export { checkBlocks } from './table';
export { checkViews, describeChanges } from './views';
