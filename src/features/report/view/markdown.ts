import { escapeMarkdown } from '../../../ui/escape';
import { resultName } from '../../../ui/results';
import { type Column, markdownTable } from '../../../ui/table';
import type { PeriodReport, PeriodResult } from '../types';
import {
  breakdownColumns,
  dayColumns,
  daysSinceData,
  escaped,
  incidentColumns,
  rollUpColumns,
  summaryOf,
} from './columns';
import {
  describePrevious,
  describeScore,
  describeSpan,
  footnotesFor,
  furtherFigures,
  furtherNotes,
  labelWords,
  oneLine,
  verdictEmoji,
} from './words';

export function* renderReportMarkdown(report: PeriodReport): Generator<string> {
  const { title, score, results, rollUps, evaluatedAt } = report;
  const summary = [
    { heading: 'Verdict', cell: verdictEmoji },
    { heading: 'Objective', cell: resultName },
    ...summaryOf(results).figures,
  ];
  const blocks = [
    `# SLO report: ${title}`,
    `**${describeScore(score)}.** Evaluated at ${evaluatedAt}.`,
    table(summary, results),
    ...footnotesFor(results).map(escapeMarkdown),
    ...rollUps.flatMap(({ label, rows }) => [
      `## By ${escapeMarkdown(labelWords(label))}`,
      table(rollUpColumns(label), rows),
    ]),
  ];
  yield `${blocks.join('\n\n')}\n`;
  for (const result of results) yield `\n${sectionOf(result).join('\n\n')}\n`;
}

function table<Row>(columns: readonly Column<Row>[], rows: readonly Row[]): string {
  return markdownTable(escaped(columns, escapeMarkdown), rows);
}

function sectionOf(result: PeriodResult): string[] {
  const { description, days, incidents, breakdowns } = result;
  const facts = [
    `Period: ${describeSpan(result)}.`,
    ...(days.length > 0 ? [describePrevious(result)] : []),
    ...furtherFigures(result),
    ...furtherNotes(result),
  ];
  return [
    `## ${escapeMarkdown(resultName(result))}`,
    ...(description ? [`> ${escapeMarkdown(oneLine(description))}`] : []),
    `**${verdictEmoji(result)}.** ${escapeMarkdown(result.reason)}`,
    facts.map((fact) => `- ${escapeMarkdown(fact)}`).join('\n'),
    ...(incidents.length > 0
      ? ['### Worst incidents', table(incidentColumns(result), incidents)]
      : []),
    ...(breakdowns.length > 0 ? ['### Where the budget went'] : []),
    ...breakdowns.map((breakdown) => table(breakdownColumns(breakdown), breakdown.parts)),
    ...(days.length > 0
      ? [
          '<details><summary>Day by day</summary>',
          table(dayColumns(result), daysSinceData(result)),
          '</details>',
        ]
      : []),
  ];
}
