export { parsePeriod } from './period';
export { maintenanceIn } from './period-result';
export { report, trends } from './report';
export { narrowed } from './roll-up';
export { breakdownTable, burnDownChart, incidentTable } from './view/html';
export { renderReportMetrics } from './view/metrics';
export {
  changeText,
  describeExceptions,
  describeScore,
  incidentCost,
  incidentStart,
  oneLine,
  partialFigures,
  verdictEmoji,
} from './view/words';
export { REPORT_FORMATS, type ReportFormat, reportViews } from './view/views';
