export {
  countingOf,
  describeHours,
  describeMaintenance,
  metricsOf,
  sourcesOf,
  whatCounts,
} from './counting';
export { asMeasured, explainAll } from './explain';
