export { parsePeriod, seriesName } from './period-choice';
export { report } from './report';
export { narrowed } from './roll-up';
export { trends } from './trends';
export { burnDownChart } from './view/html/charts';
export { breakdownTable, incidentTable } from './view/html/page';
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
