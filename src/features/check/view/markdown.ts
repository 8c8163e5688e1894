import { formatTarget } from '../../../core/model/numbers';
import { type GatedReport, type Result } from '../../../core/model/result';
import { escapeMarkdown } from '../../../ui/escape';
import {
  budgetCell,
  burnCell,
  countResults,
  outcomeWord,
  sliCell,
  timeLeftCell,
} from '../../../ui/result-sentences';
import { resultTitle } from '../../../ui/results';
import { budgetBar, shownAs, statusEmoji } from '../../../ui/status';
import { PLAIN } from '../../../ui/style';
import { type Column, markdownTable } from '../../../ui/table';
import { digestOf, type Remark, type Row } from './digest';

const COLUMNS: readonly Column<Row>[] = [
  {
    heading: 'Status',
    cell: (row) => (row.kind === 'result' ? statusEmoji(shownAs(row.result)) : ''),
  },
  {
    heading: 'SLO',
    cell: (row) => escapeMarkdown(row.kind === 'result' ? resultTitle(row.result) : row.text),
  },
  figure('SLI', sliCell),
  figure('Target', ({ target }) => formatTarget(target)),
  figure('Budget left', budget),
  figure('Burn 1h', (result) => burnCell(result, '1h')),
  figure('Time left', timeLeftCell),
];

export function renderCheckMarkdown(report: GatedReport, showAll?: boolean): string {
  const { rows, problems, details } = digestOf(report, showAll);
  const blocks = [
    `## SLO check: ${outcomeWord(report).toLowerCase()}`,
    `${countResults(report)}, as of ${report.evaluatedAt}.`,
    markdownTable(
      COLUMNS,
      rows.filter(({ kind }) => kind !== 'heading'),
    ),
    problems.map((remark) => `- ${statusEmoji(shownAs(remark.worst))} ${item(remark)}`).join('\n'),
    details.length > 0 ? '### Notes' : '',
    details.map((remark) => `- ${item(remark)}`).join('\n'),
  ];
  return `${blocks.filter(Boolean).join('\n\n')}\n`;
}

function item({ subject, text }: Remark): string {
  return `**${escapeMarkdown(subject)}:** ${escapeMarkdown(text)}`;
}

function figure(heading: string, text: (result: Result) => string): Column<Row> {
  const cell = (row: Row): string => (row.kind === 'result' ? text(row.result) : '');
  return { heading, align: 'right', cell };
}

function budget(result: Result): string {
  const { remaining } = result.budget;
  return budgetCell(result) + (remaining === null ? '' : ` \`${budgetBar(remaining, 10, PLAIN)}\``);
}
