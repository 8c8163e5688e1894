import type { GatedReport } from '../../../core/model/result';
import { renderJson } from '../../../ui/json';
import type { Style } from '../../../ui/style';
import { renderCheckMarkdown } from './markdown';
import { renderNagios } from './nagios';
import { renderCheckTable } from './table';

export type CheckFormat = 'table' | 'json' | 'markdown' | 'junit' | 'prometheus' | 'nagios';

/** With `all`, every group gets a row, however many there are. */
export async function renderCheck(
  report: GatedReport,
  format: CheckFormat,
  style: Style,
  all?: boolean,
): Promise<string> {
  switch (format) {
    case 'table':
      return renderCheckTable(report, style, { all });
    case 'json':
      return renderJson(report);
    case 'markdown':
      return renderCheckMarkdown(report, all);
    case 'junit':
      return (await import('./junit')).renderJunit(report);
    case 'prometheus':
      return (await import('./metrics')).renderPrometheus(report);
    case 'nagios':
      return renderNagios(report);
  }
}
