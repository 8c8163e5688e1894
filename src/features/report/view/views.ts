import { renderJson } from '../../../ui/json';
import type { Style } from '../../../ui/style';
import type { PeriodReport } from '../types';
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
  return [...(await streamReport(report, format, style))].join('');
}

/** The text in pieces, each made when it is asked for: thousands of results can be 100 MB of it. */
export async function streamReport(
  report: PeriodReport,
  format: ReportFormat,
  style: Style,
): Promise<Iterable<string>> {
  switch (format) {
    case 'table':
      return [renderReportTable(report, style)];
    case 'markdown':
      return renderReportMarkdown(report);
    case 'csv':
      return renderReportCsv(report);
    case 'csv-daily':
      return renderDailyCsv(report);
    case 'json':
      return renderReportJson(report);
    case 'html':
      return (await import('./html/page')).renderReportHtml(report);
  }
}

function* renderReportJson({ results, ...head }: PeriodReport): Generator<string> {
  yield renderJson(head).replace(/\n}\n$/, ',\n  "results": [');
  for (const [i, result] of results.entries()) {
    yield `${i > 0 ? ',' : ''}\n${renderJson(result).trimEnd()}`.replaceAll('\n', '\n    ');
  }
  yield '\n  ]\n}\n';
}
