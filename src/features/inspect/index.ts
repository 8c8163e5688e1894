export { searchContributors } from './contributors';
export { type Inquiry, inquiryIn } from './inquiry';
export { inspect } from './inspect';
export { measureEdges } from './onset';
export { noContributors } from './view/facts';
export { calmState, nameOf, signalColumns, thresholdCell, windowCell } from './view/tables';
