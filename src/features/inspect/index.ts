export { groupCounts, isAllOrNothing, valuesOf } from './clusters';
export { searchContributors } from './contributors';
export { inspect } from './inspect';
export { type Inquiry, inquiryIn } from './inspected';
export { measureEdges, type TimedIncident } from './onset';
export { joinedPoints } from './view/charts';
export { alertsTable, contributorsTable, signalsTable } from './view/html';
