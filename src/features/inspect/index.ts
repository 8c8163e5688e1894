export { groupCounts, isAllOrNothing, nameOf, valuesOf } from './clusters';
export { searchContributors } from './contributors';
export { inspect } from './inspect';
export { type Inquiry, inquiryIn } from './inspected';
export { measureEdges } from './onset';
export { joinedPoints } from './view/charts';
export { noContributors } from './view/screen';
export {
  calmState,
  CONTRIBUTOR_FIGURES,
  signalColumns,
  thresholdCell,
  windowCell,
} from './view/tables';
