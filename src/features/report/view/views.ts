import { chunks, groupBy, sum, unique } from '../../../core/model/collections';
import { describeRoughly } from '../../../core/model/duration';
import { formatPercent } from '../../../core/model/numbers';
import { outagesOf } from '../../../core/model/result';
import { listOf, plural } from '../../../core/model/text';
import {
  type Blocks,
  coloured,
  type Column,
  type Fact,
  facts,
  folded,
  group,
  heading,
  list,
  paragraph,
  table,
  type Text,
} from '../../../ui/blocks';
import { outageSeconds, resultName, resultTitle } from '../../../ui/results';
import { budgetMeter } from '../../../ui/status';
import type { Views } from '../../../ui/views';
import {
  type Breakdown,
  type DayFigures,
  ownRemaining,
  type PeriodReport,
  type PeriodResult,
} from '../types';
import {
  breakdownColumns,
  breakdownTitle,
  dayColumns,
  daysSinceData,
  incidentColumns,
  LEFT,
  rollUpColumns,
  summaryFigures,
} from './columns';
import { renderDailyCsv, renderReportCsv } from './csv';
import { renderReportHtml } from './html';
import {
  describeExceptions,
  describePrevious,
  describeScore,
  describeSpan,
  footnotesFor,
  furtherFigures,
  furtherNotes,
  incidentCost,
  incidentLength,
  incidentStart,
  oneLine,
  partName,
  verdictMark,
} from './words';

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

const MOST_DETAILED = 12;
const BARS = '▁▂▃▄▅▆▇';
/** The cells that a strip leaves for its label and its figure. */
const BESIDE_STRIP = 31;

/** Markdown, which has no `columns`, gives every result in full. A terminal does so only for a single one. */
function reportBlocks(report: PeriodReport, columns?: number): Blocks {
  const { title, score, results, rollUps, evaluatedAt } = report;
  const judged = results.filter(({ verdict }) => verdict !== 'error');
  const detailed = columns ? judged.slice(0, MOST_DETAILED) : judged;
  const rest = judged.slice(detailed.length);
  const failed = results.filter(({ verdict }) => verdict === 'error');
  const isFull = !columns || results.length === 1;
  return [
    heading(1, `${title}: ${describeScore(score)}`),
    group(
      'close',
      table(summaryColumns(results, columns), results),
      footnotesFor(results).map(paragraph),
    ),
    rollUps.map(({ label, rows }) => table(rollUpColumns(label), rows)),
    // A server that is down is one message, however many SLOs it has.
    [...groupBy(failed, ({ reason }) => reason)].map(([reason, same]) => {
      const names = [verdictMark(same[0] as PeriodResult), `  ${listOf(same.map(resultTitle), 3)}`];
      return group('indented', heading(2, names), paragraph(reason));
    }),
    detailed.map((result) => section(result, report, isFull, columns)),
    list(exceptionsOf([...failed, ...rest])),
    rest.length > 0 &&
      paragraph(`For details of ${plural(rest.length, 'more result')}, use --id or --output html.`),
    !columns && paragraph(`Evaluated at ${evaluatedAt}.`),
  ];
}

function summaryColumns(
  results: readonly PeriodResult[],
  columns?: number,
): Column<PeriodResult>[] {
  const meter = (result: PeriodResult): Text => {
    const remaining = ownRemaining(result);
    return remaining !== null && budgetMeter(remaining, 8);
  };
  return [
    { heading: 'Verdict', cell: verdictMark },
    { heading: 'SLO', cell: columns ? resultTitle : resultName, shrinksTo: 20 },
    ...summaryFigures(results).flatMap((one) =>
      one === LEFT ? [one, { heading: '', cell: meter, expendable: 3 }] : [one],
    ),
  ];
}

/** The maintenance and waivers of the results that get no details, each once. */
function exceptionsOf(results: readonly PeriodResult[]): string[] {
  const all = results.flatMap((result) =>
    describeExceptions(result).map((text) => ({ text, id: result.id })),
  );
  return [...groupBy(all, ({ text }) => text)].map(
    ([text, same]) => `${listOf(unique(same.map(({ id }) => id)), 3)}: ${text}`,
  );
}

function section(
  result: PeriodResult,
  report: PeriodReport,
  isFull: boolean,
  columns = 80,
): Blocks {
  const { id, description, reason, period, days, previous, incidents, breakdowns } = result;
  const summary = group(
    'indented',
    heading(2, [
      verdictMark(result),
      `  ${resultName(result)}`,
      id !== result.name && coloured('dim', ` · ${id}`),
    ]),
    isFull && !!description && paragraph(coloured('dim', oneLine(description))),
    paragraph(reason),
    (days.length > 0 || previous !== null) && paragraph(describePrevious(result)),
    furtherFigures(result).map(paragraph),
    facts([
      ['Period', isFull ? describeSpan(result) : period.title !== report.title && period.title],
      ...(days.length > 0 ? strips(result, columns - BESIDE_STRIP) : []),
      ...(isFull ? [] : costsInBrief(result)),
      ...furtherNotes(result).map((note): Fact => ['Note', note]),
    ]),
  );
  if (!isFull) return summary;
  const titled = (title: string, ...tables: Blocks[]): Blocks =>
    group('close', heading(3, title), tables);
  return [
    summary,
    incidents.length > 0 && titled('Worst incidents', table(incidentColumns(result), incidents)),
    breakdowns.map((one) => titled(breakdownTitle(one), table(breakdownColumns(one), one.parts))),
    days.length > 0 && folded('Day by day', table(dayColumns(result), daysSinceData(result))),
  ];
}

function costsInBrief(result: PeriodResult): Fact[] {
  const incidents = result.incidents.slice(0, 3).map((incident): Fact => {
    const when = `${incidentStart(incident, result)} (${incidentLength(incident)})`;
    return ['Incident', `${when} took ${incidentCost(incident)} of the budget`];
  });
  return [...incidents, ...result.breakdowns.map((one): Fact => ['Errors by', describeParts(one)])];
}

function describeParts({ label, parts }: Breakdown): string {
  const shown = parts
    .slice(0, 3)
    .map(({ value, share }) => `${partName(value, label)} (${formatPercent(share)})`);
  return `${label}: ${shown.join(', ')}${parts.length > shown.length ? ', …' : ''}`;
}

/** A character for each day, or for a few days when the period is long. A dot is a gap. */
function strips({ days, period, ownBudget }: PeriodResult, room: number): Fact[] {
  const runs = chunks(days, Math.ceil(days.length / Math.max(1, room)));
  const spentIn = (run: readonly DayFigures[]): number => sum(run.map(({ cost }) => cost ?? 0));
  const most = Math.max(...runs.map(spentIn));
  const outages = outagesOf(period);
  const strip = (markOf: (run: readonly DayFigures[]) => string, figure: string): Text => [
    { text: runs.map(markOf).join(''), isDrawn: true },
    `  ${figure}`,
  ];
  const bar = (run: readonly DayFigures[], share: number): string => {
    if (run.every(({ cost }) => cost === null)) return '·';
    return share > 0 ? BARS.charAt(Math.ceil(share * BARS.length) - 1) : '_';
  };
  const isDown = (day: DayFigures): boolean =>
    outages.some(({ start, end }) => start < day.end && end > day.start);
  const left = `to ${formatPercent(days.at(-1)?.remaining ?? 1)}`;
  const peak = `peak ${formatPercent(Math.max(...days.map(({ cost }) => cost ?? 0)))}`;
  const down = describeRoughly(outageSeconds(period));
  return [
    ['Budget left', !ownBudget && strip((run) => bar(run, run.at(-1)?.remaining ?? 0), left)],
    ['Daily spend', strip((run) => bar(run, spentIn(run) / most), peak)],
    ['Outages', outages.length > 0 && strip((run) => (run.some(isDown) ? '░' : '_'), down)],
  ];
}
