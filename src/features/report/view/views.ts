import type { Views } from '../../../ui/views';
import type { PeriodReport } from '../types';
import { renderDailyCsv, renderReportCsv } from './csv';
import { renderReportHtml } from './html/page';
import { reportBlocks } from './text';

export const REPORT_FORMATS = ['table', 'markdown', 'csv', 'csv-daily', 'json', 'html'] as const;
export type ReportFormat = (typeof REPORT_FORMATS)[number];

export function reportViews(report: PeriodReport): Views<ReportFormat> {
  return {
    blocks: (columns) => reportBlocks(report, columns),
    json: report,
    csv: () => renderReportCsv(report),
    'csv-daily': () => renderDailyCsv(report),
    html: () => renderReportHtml(report),
  };
}
