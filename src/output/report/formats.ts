import type { PeriodReport } from '../../model/period-report';
import { renderJson } from '../json';
import type { Style } from '../style';
import { renderDailyCsv, renderReportCsv } from './csv';
import { renderReportMarkdown } from './markdown';
import { renderReportTable } from './table';

export const REPORT_FORMATS = ['table', 'markdown', 'csv', 'csv-daily', 'json', 'html'] as const;
export type ReportFormat = (typeof REPORT_FORMATS)[number];

export async function renderReport(
  report: PeriodReport,
  format: ReportFormat,
  style: Style,
): Promise<string> {
  switch (format) {
    case 'table':
      return renderReportTable(report, style);
    case 'markdown':
      return renderReportMarkdown(report);
    case 'csv':
      return renderReportCsv(report);
    case 'csv-daily':
      return renderDailyCsv(report);
    case 'json':
      return renderJson(report);
    case 'html':
      return (await import('./html/page')).renderReportHtml(report);
  }
}
