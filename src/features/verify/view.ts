import { formatBurnRate, formatCount } from '../../core/model/numbers';
import { printable } from '../../core/model/text';
import { escapeMarkdown, withoutLogCommands } from '../../ui/escape';
import { annotate, type Locate } from '../../ui/github';
import { renderJson } from '../../ui/json';
import { junitSuite } from '../../ui/junit';
import { countText, resultTitle, UNKNOWN } from '../../ui/results';
import { type Style, wrap } from '../../ui/style';
import { type Column, markdownTable, renderTable } from '../../ui/table';
import { countVerdicts, describeComparison, remarksOf } from './sentences';
import type { Side, Verdict, Verification, VerifiedResult } from './types';

const MARKS = {
  fail: { sign: '✖', emoji: '❌', colour: 'red', junit: 'failure' },
  inconclusive: { sign: '?', emoji: '❓', colour: 'magenta', junit: 'error' },
  pass: { sign: '✔', emoji: '✅', colour: 'green', junit: undefined },
} as const satisfies Record<Verdict, unknown>;

/** Beyond this many results, one that passes with nothing to add gets only its row. */
const MOST_EXPLAINED = 10;

export function renderVerification(
  report: Verification,
  format: 'table' | 'json' | 'markdown' | 'junit',
  style: Style,
): string {
  if (format === 'json') return renderJson(report);
  if (format === 'junit') return junit(report);
  return format === 'markdown' ? markdown(report) : table(report, style);
}

export function annotateVerification({ results }: Verification, locate: Locate): string {
  const annotations = results
    .filter(({ verdict }) => verdict !== 'pass')
    .map((result) => ({
      level: 'error' as const,
      title: `${wordOf(result)}: ${resultTitle(result)}`,
      message: explanationOf(result),
      location: result.location,
    }));
  return annotate(annotations, locate);
}

function table(report: Verification, style: Style): string {
  const paint = ({ verdict }: { verdict: Verdict }, text: string): string =>
    style.chalk[MARKS[verdict].colour](text);
  const columns: Column<VerifiedResult>[] = [
    { heading: 'VERDICT', cell: (result) => paint(result, wordOf(result)) },
    {
      heading: 'SLO',
      cell: (result) => printable(resultTitle(result)),
      shrinksTo: 16,
      spills: true,
    },
    ...figureColumns(report, (side, figure) => `${side}\n${figure}`.toUpperCase()),
  ];
  const explanations = explained(report).map((result) => {
    const text = printable(`${resultTitle(result)}: ${explanationOf(result)}`);
    return wrap(text, style.columns, '  ', `${paint(result, MARKS[result.verdict].sign)} `);
  });
  const summary = [
    `Verdict: ${paint(report, wordOf(report))}${tally(report)}`,
    style.chalk.dim(wrap(printable(describeComparison(report)), style.columns)),
  ];
  const blocks = [[renderTable(columns, report.results, style)], explanations, summary];
  const texts = blocks.map((lines) => lines.join('\n')).filter(Boolean);
  return withoutLogCommands(`${texts.join('\n\n')}\n`);
}

function markdown(report: Verification): string {
  const title = (result: VerifiedResult): string => escapeMarkdown(resultTitle(result));
  const columns: Column<VerifiedResult>[] = [
    { heading: 'Verdict', cell: (result) => `${MARKS[result.verdict].emoji} ${wordOf(result)}` },
    { heading: 'SLO', cell: title },
    ...figureColumns(report, (side, figure) => `${side} ${figure}`),
  ];
  const blocks = [
    `## Release verdict: ${report.verdict}${tally(report)}`,
    `${escapeMarkdown(describeComparison(report))}.`,
    markdownTable(columns, report.results),
    explained(report)
      .map((result) => `- **${title(result)}:** ${escapeMarkdown(explanationOf(result))}`)
      .join('\n'),
  ];
  return `${blocks.filter(Boolean).join('\n\n')}\n`;
}

function junit(report: Verification): string {
  const describe = (name: string, { bad, total, burnRate }: Side): string =>
    `${name}: ${countText(bad)} bad of ${countText(total)}, burn rate ${burnText(burnRate)}`;
  const cases = report.results.map((result) => ({
    name: resultTitle(result),
    location: result.location,
    problem: MARKS[result.verdict].junit,
    status: result.verdict,
    message: result.reason,
    details: [
      describe('Candidate', result.candidate),
      describe('Baseline', result.baseline),
      ...remarksOf(result),
    ],
  }));
  return junitSuite('slo verify', report.evaluatedAt, cases);
}

function figureColumns(
  { canary }: Verification,
  heading: (side: string, figure: string) => string,
): Column<VerifiedResult>[] {
  const names = canary.length > 0 ? ['Canary', 'Baseline'] : ['After', 'Before'];
  return (['candidate', 'baseline'] as const).flatMap((key, i): Column<VerifiedResult>[] => [
    {
      heading: heading(names[i] ?? '', 'bad/total'),
      align: 'right',
      cell: ({ [key]: { bad, total }, unit }) =>
        bad === null || total === null
          ? UNKNOWN
          : `${unit === 'estimates' ? '≈' : ''}${formatCount(bad)}/${formatCount(total)}`,
      expendable: i,
    },
    {
      heading: heading(names[i] ?? '', 'burn'),
      align: 'right',
      cell: (result) => burnText(result[key].burnRate),
    },
  ]);
}

function explained({ results }: Verification): readonly VerifiedResult[] {
  if (results.length <= MOST_EXPLAINED) return results;
  return results.filter((result) => result.verdict !== 'pass' || result.notes.length > 0);
}

function explanationOf(result: VerifiedResult): string {
  return [result.reason, ...remarksOf(result)].join(' ');
}

function tally(report: Verification): string {
  return report.results.length > 1 ? ` (${countVerdicts(report)})` : '';
}

function wordOf({ verdict }: { verdict: Verdict }): string {
  return verdict === 'pass' ? verdict : verdict.toUpperCase();
}

function burnText(rate: number | null): string {
  return rate === null ? UNKNOWN : formatBurnRate(rate);
}
