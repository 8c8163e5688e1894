export { searchContributors } from './contributors';
export { inspect } from './inspect';
export { measureEdges } from './onset';
export { noContributors } from './view/sentences';
export {
  calmState,
  comparisonTable,
  nameOf,
  thresholdCell,
  type DrawTable,
  windowCell,
} from './view/tables';
