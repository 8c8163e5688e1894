export { countingOf, describeHours, describeMaintenance, sourcesOf } from './counting';
export { explainAll } from './explain';
