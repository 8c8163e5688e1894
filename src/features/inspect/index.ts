export { searchContributors } from './contributors';
export { inspect } from './inspect';
export { measureEdges } from './onset';
export { noContributors } from './view/sentences';
export { calmState, nameOf, signalColumns, thresholdCell, windowCell } from './view/tables';
