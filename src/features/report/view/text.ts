import { chunks, groupBy, sum, unique } from '../../../core/model/collections';
import { describeRoughly } from '../../../core/model/duration';
import { formatPercent } from '../../../core/model/numbers';
import { outagesOf } from '../../../core/model/result';
import { listOf, plural, printable } from '../../../core/model/text';
import { withoutLogCommands } from '../../../ui/escape';
import { outageSeconds, percentText, resultName, resultTitle } from '../../../ui/results';
import { budgetBar, paintStatus, statusBadge } from '../../../ui/status';
import { type Style, wrap } from '../../../ui/style';
import { type Column, renderTable } from '../../../ui/table';
import {
  type Breakdown,
  type DayFigures,
  ownRemaining,
  type PeriodReport,
  type PeriodResult,
} from '../types';
import { dayColumns, daysSinceData, escaped, rollUpColumns, summaryOf } from './columns';
import {
  describeExceptions,
  describePrevious,
  describeScore,
  footnotesFor,
  furtherFigures,
  furtherNotes,
  incidentLength,
  incidentStart,
  partName,
  VERDICT_MARKS,
  verdictWord,
} from './words';

const MOST_DETAILED = 12;
const LABEL_WIDTH = 14;
const BLOCKS = '▁▂▃▄▅▆▇';

/** A single result also gets its days, line by line. */
export function renderReportTable(report: PeriodReport, style: Style): string {
  const { title, score, results, rollUps } = report;
  const [only] = results.length === 1 ? results : [];
  const judged = results.filter(({ verdict }) => verdict !== 'error');
  const rest = judged.length - MOST_DETAILED;
  const sections = [
    wrap(`${style.chalk.bold(title)}: ${describeScore(score)}`, style.columns),
    [draw(summaryColumns(results, style), results, style), ...footnotesFor(results)].join('\n'),
    ...rollUps.map(({ label, rows }) =>
      draw(escaped(rollUpColumns(label), printable), rows, style),
    ),
    ...errorsOf(results, style),
    ...judged.slice(0, MOST_DETAILED).map((result) => detailsOf(result, report, style)),
    only !== undefined &&
      only.days.length > 0 &&
      draw(dayColumns(only), daysSinceData(only), style),
    ...exceptionsOf(
      [...results.filter(({ verdict }) => verdict === 'error'), ...judged.slice(MOST_DETAILED)],
      style,
    ),
    rest > 0 &&
      wrap(
        `For details of ${plural(rest, 'more result')}, use --id or --output html.`,
        style.columns,
      ),
  ];
  return withoutLogCommands(`${sections.filter(Boolean).join('\n\n')}\n`);
}

function draw<Row>(columns: readonly Column<Row>[], rows: readonly Row[], style: Style): string {
  const upperCase = columns.map((column) => ({ ...column, heading: column.heading.toUpperCase() }));
  return renderTable(upperCase, rows, style);
}

function badgeOf(result: PeriodResult, style: Style): string {
  const word = verdictWord(result);
  const loud = result.verdict === 'met' ? word.toLowerCase() : word.toUpperCase();
  const { sign, status } = VERDICT_MARKS[result.verdict];
  return paintStatus(status, `${sign} ${loud}`, style);
}

function summaryColumns(results: readonly PeriodResult[], style: Style): Column<PeriodResult>[] {
  const { figures, left } = summaryOf(results);
  const bar = (result: PeriodResult): string => {
    const remaining = ownRemaining(result);
    return remaining === null ? '' : budgetBar(remaining, 8, style);
  };
  return [
    { heading: 'Verdict', cell: (result) => badgeOf(result, style) },
    { heading: 'SLO', cell: (result) => printable(resultTitle(result)), shrinksTo: 20 },
    ...figures.flatMap((one) =>
      one === left ? [one, { heading: '', cell: bar, expendable: 3 }] : one,
    ),
  ];
}

/** The maintenance and waivers of the results that get no details, each once. */
function exceptionsOf(results: readonly PeriodResult[], { columns }: Style): string[] {
  const all = results.flatMap((result) =>
    describeExceptions(result).map((text) => ({ text, id: result.id })),
  );
  return [...groupBy(all, ({ text }) => text)].map(([text, same]) =>
    wrap(printable(`${listOf(unique(same.map(({ id }) => id)), 3)}: ${text}`), columns, '  ', ''),
  );
}

/** A server that is down is one message, however many SLOs it has. */
function errorsOf(results: readonly PeriodResult[], style: Style): string[] {
  const failed = results.filter(({ verdict }) => verdict === 'error');
  return [...groupBy(failed, ({ reason }) => reason)].map(([reason, same]) => {
    const names = printable(listOf(same.map(resultTitle), 3));
    const heading = `${statusBadge('error', style)}  ${style.chalk.bold(names)}`;
    return `${wrap(heading, style.columns, '  ', '')}\n${wrap(printable(reason), style.columns, '  ')}`;
  });
}

function detailsOf(result: PeriodResult, report: PeriodReport, style: Style): string {
  const { chalk, columns } = style;
  const text = (line: string): string => wrap(printable(line), columns, '  ');
  const labelled = (label: string, line: string): string => {
    const lead = chalk.dim(`  ${printable(label)} `.padEnd(LABEL_WIDTH));
    return wrap(printable(line), columns, ' '.repeat(LABEL_WIDTH), lead);
  };
  const aside = ` · ${printable(result.id)}`;
  const period =
    result.period.title === report.title ? [] : [labelled('Period', result.period.title)];
  const heading = `${badgeOf(result, style)}  ${chalk.bold(printable(resultName(result)))}${chalk.dim(aside)}`;
  const hasHistory = result.days.length > 0;
  return [
    wrap(heading, columns, '  ', ''),
    ...[result.reason, ...(hasHistory || result.previous ? [describePrevious(result)] : [])].map(
      text,
    ),
    ...furtherFigures(result).map(text),
    ...period,
    ...(hasHistory ? strips(result, columns - LABEL_WIDTH - 16) : []).map(([label, strip]) => {
      return labelled(label, strip);
    }),
    ...result.incidents.slice(0, 3).map((incident, i) => {
      const when = `${incidentStart(incident, result)} (${incidentLength(incident)})`;
      return labelled(
        i === 0 ? 'Incidents' : '',
        `${when} took ${percentText(incident.cost)} of the budget`,
      );
    }),
    ...result.breakdowns.map((one, i) => labelled(i === 0 ? 'Errors by' : '', describeParts(one))),
    ...furtherNotes(result).map((note) => labelled('Note', note)),
  ].join('\n');
}

/** A character for each day, or for a few days when the period is long. A dot is a gap. */
function strips({ days, period, ownBudget }: PeriodResult, room: number): [string, string][] {
  const runs = chunks(days, Math.ceil(days.length / Math.max(1, room)));
  const spends = runs.map((run) =>
    run.every(({ cost }) => cost === null) ? null : sum(run.map(({ cost }) => cost ?? 0)),
  );
  const lefts = runs.map((run, i) => (spends[i] === null ? null : (run.at(-1)?.remaining ?? null)));
  const most = Math.max(...spends.map((spent) => spent ?? 0));
  const worstDay = Math.max(...days.map(({ cost }) => cost ?? 0));
  const outages = outagesOf(period);
  const hasOutage = (run: readonly DayFigures[]): boolean =>
    run.some((day) => outages.some(({ start, end }) => start < day.end && end > day.start));
  const marks = runs.map((run) => (hasOutage(run) ? '░' : '_')).join('');
  const down: [string, string] = ['Outages', `${marks}  ${describeRoughly(outageSeconds(period))}`];
  const left: [string, string] = [
    'Budget left',
    `${strip(lefts, 1)}  to ${formatPercent(days.at(-1)?.remaining ?? 1)}`,
  ];
  return [
    ...(ownBudget ? [] : [left]),
    ['Daily spend', `${strip(spends, most)}  peak ${formatPercent(worstDay)}`],
    ...(outages.length > 0 ? [down] : []),
  ];
}

function strip(values: readonly (number | null)[], top: number): string {
  const blockOf = (value: number): string =>
    value <= 0 ? '_' : BLOCKS.charAt(Math.ceil((value / top) * BLOCKS.length) - 1);
  return values.map((value) => (value === null ? '·' : blockOf(value))).join('');
}

function describeParts({ label, parts }: Breakdown): string {
  const shown = parts
    .slice(0, 3)
    .map(({ value, share }) => `${partName(value, label)} (${formatPercent(share)})`);
  return `${label}: ${shown.join(', ')}${parts.length > shown.length ? ', …' : ''}`;
}
