export { check, judgeSlos } from './check';
export { describeChanges } from './view/changes';
export { digestOf } from './view/digest';
export { renderPrometheus } from './view/metrics';
