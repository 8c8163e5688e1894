export { countingOf, describeHours, describeMaintenance, sourcesOf, whatCounts } from './counting';
export { explainAll } from './explain';
