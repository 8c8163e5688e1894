import { sum, unique } from '../../model/collections';
import { formatPercent } from '../../model/numbers';
import type { GatedReport, Result } from '../../model/result';
import { printable } from '../../model/text';
import { withoutLogCommands } from '../escape';
import { resultKey } from '../results';
import { paintStatus, shownAs, statusBadge } from '../status';
import { type Style, wrap } from '../style';
import { renderTable } from '../table';
import { columnsOf } from './columns';
import { digestOf, type Remark } from './digest';
import { countResults, outcomeWord } from './sentences';

export interface TableOptions {
  /** Every group gets a row, however many there are. */
  readonly all?: boolean;
  /** A status that differs from this report's is marked. */
  readonly previous?: GatedReport;
  /** For a short screen: the verdict comes first, then the sentences, and the notes last. */
  readonly urgentFirst?: boolean;
}

const COLOURED_AS = { passed: 'ok', failed: 'critical', unknown: 'error' } as const;

export function renderCheckTable(
  report: GatedReport,
  style: Style,
  { all, previous, urgentFirst }: TableOptions = {},
): string {
  const { rows, problems, details } = digestOf(report, all);
  const before = new Map(previous?.results.map((result) => [resultKey(result), result.status]));
  const hasChanged = (result: Result): boolean =>
    previous !== undefined && before.get(resultKey(result)) !== result.status;
  const table = renderTable(columnsOf(rows, hasChanged, style), rows, style);
  const sentences = problems.map((remark) => problemLine(remark, style)).join('\n');
  const notes = details.map((remark) => detail(remark, style)).join('\n');
  const verdict = footer(report, style);
  const blocks = urgentFirst
    ? [verdict, sentences, table, notes]
    : [table, sentences, notes, verdict];
  return withoutLogCommands(`${blocks.filter(Boolean).join('\n\n')}\n`);
}

function problemLine({ subject, text, worst }: Remark, style: Style): string {
  const lead = `${statusBadge(shownAs(worst), style)} ${style.chalk.bold(printable(subject))}`;
  return hanging(`${lead}: ${printable(text)}`, style);
}

function detail({ subject, text }: Remark, style: Style): string {
  return style.chalk.dim(hanging(printable(`· ${subject}: ${text}`), style));
}

function hanging(text: string, { columns }: Style): string {
  return wrap(text, columns, '  ', '');
}

function footer(report: GatedReport, style: Style): string {
  const { gate, results, evaluatedAt } = report;
  const verdict = paintStatus(COLOURED_AS[gate.outcome], `${outcomeWord(report)}:`, style);
  const periods = unique(results.map(({ period }) => period.description));
  const fromLedger = sum(results.map((result) => result.fromLedger)) / results.length;
  const facts = [
    `As of ${evaluatedAt}`,
    ...(periods.length === 1 ? periods.map(printable) : []),
    ...(fromLedger > 0 ? [`${formatPercent(fromLedger)} from the ledger`] : []),
  ];
  return [
    hanging(`${style.chalk.bold(verdict)} ${countResults(report)}`, style),
    style.chalk.dim(hanging(facts.join(' · '), style)),
  ].join('\n');
}
