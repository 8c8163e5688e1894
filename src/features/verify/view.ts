import { formatBurnRate, formatCount } from '../../core/model/numbers';
import {
  type Blocks,
  bold,
  coloured,
  type Column,
  conclusion,
  figure,
  list,
  table,
} from '../../ui/blocks';
import type { Annotation } from '../../ui/github';
import { renderJson } from '../../ui/json';
import { junitSuite } from '../../ui/junit';
import { renderMarkdown } from '../../ui/markdown';
import { countText, resultTitle, UNKNOWN } from '../../ui/results';
import type { Style } from '../../ui/style';
import { renderTerminal } from '../../ui/terminal';
import { countVerdicts, describeComparison, remarksOf } from './sentences';
import type { Side, Verdict, Verification, VerifiedResult } from './types';

const MARKS = {
  fail: { text: 'FAIL', sign: '✖', emoji: '❌', colour: 'red', junit: 'failure' },
  inconclusive: { text: 'INCONCLUSIVE', sign: '?', emoji: '❓', colour: 'magenta', junit: 'error' },
  pass: { text: 'pass', sign: '✔', emoji: '✅', colour: 'green', junit: undefined },
} as const satisfies Record<Verdict, unknown>;

/** Beyond this many results, one that passes with nothing to add gets only its row. */
const MOST_EXPLAINED = 10;

export function renderVerification(
  report: Verification,
  format: 'table' | 'json' | 'markdown' | 'junit',
  style: Style,
): string {
  if (format === 'json') return renderJson(report);
  if (format === 'junit') return junitOf(report);
  return format === 'markdown'
    ? renderMarkdown(blocksOf(report))
    : renderTerminal(blocksOf(report), style);
}

export function blocksOf(report: Verification): Blocks {
  const { results, verdict } = report;
  const explained = results.filter(
    (one) => results.length <= MOST_EXPLAINED || one.verdict !== 'pass' || one.notes.length > 0,
  );
  const tally = results.length > 1 ? ` (${countVerdicts(report)})` : '';
  const columns: Column<VerifiedResult>[] = [
    { heading: 'Verdict', cell: (result) => ({ ...MARKS[result.verdict], sign: undefined }) },
    { heading: 'SLO', cell: resultTitle, shrinksTo: 16, spills: true },
    ...figureColumns(report),
  ];
  return [
    table(columns, results),
    list(
      explained.map((result) => {
        const { sign, colour } = MARKS[result.verdict];
        return [
          { text: '', sign, colour },
          ' ',
          bold(`${resultTitle(result)}:`),
          ' ',
          explanationOf(result),
        ];
      }),
    ),
    conclusion(
      `Release verdict: ${verdict}${tally}`,
      ['Verdict: ', coloured(MARKS[verdict].colour, MARKS[verdict].text), tally],
      coloured('dim', describeComparison(report)),
    ),
  ];
}

export function annotationsOf({ results }: Verification): Annotation[] {
  return results
    .filter(({ verdict }) => verdict !== 'pass')
    .map((result) => ({
      level: 'error',
      title: `${MARKS[result.verdict].text}: ${resultTitle(result)}`,
      message: explanationOf(result),
      location: result.location,
    }));
}

export function junitOf(report: Verification): string {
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

function figureColumns({ canary }: Verification): Column<VerifiedResult>[] {
  const names = canary.length > 0 ? ['Canary', 'Baseline'] : ['After', 'Before'];
  return (['candidate', 'baseline'] as const).flatMap((key, i) => [
    figure(
      `${names[i]}\nbad/total`,
      (result: VerifiedResult) => countsText(result[key], result),
      i,
    ),
    figure(`${names[i]}\nburn`, (result: VerifiedResult) => burnText(result[key].burnRate)),
  ]);
}

function countsText({ bad, total }: Side, { unit }: VerifiedResult): string {
  if (bad === null || total === null) return UNKNOWN;
  return `${unit === 'estimates' ? '≈' : ''}${formatCount(bad)}/${formatCount(total)}`;
}

function explanationOf(result: VerifiedResult): string {
  return [result.reason, ...remarksOf(result)].join(' ');
}

function burnText(rate: number | null): string {
  return rate === null ? UNKNOWN : formatBurnRate(rate);
}
