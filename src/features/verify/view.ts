import { formatZonedInstant } from '../../core/model/calendar';
import { describeDuration, describeLength } from '../../core/model/duration';
import { describeMatchers } from '../../core/model/indicator';
import { describeLabels } from '../../core/model/labels';
import type { Note } from '../../core/model/note';
import {
  formatBurnRate,
  formatCount,
  formatPercent,
  formatThreshold,
} from '../../core/model/numbers';
import { listOf, plural } from '../../core/model/text';
import { ceilTo, MINUTE, secondsOf } from '../../core/model/time';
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
import { junitSuite, type TestCase } from '../../ui/junit';
import { countText, describeEstimate, resultKey, resultTitle, UNKNOWN } from '../../ui/results';
import type { Views } from '../../ui/views';
import type { Release } from './judge';
import { type Side, type Verdict, VERDICTS, type Verification, type VerifiedResult } from './types';

const MARKS = {
  fail: { text: 'FAIL', sign: '✖', emoji: '❌', colour: 'red', junit: 'failure' },
  inconclusive: { text: 'INCONCLUSIVE', sign: '?', emoji: '❓', colour: 'magenta', junit: 'error' },
  pass: { text: 'pass', sign: '✔', emoji: '✅', colour: 'green', junit: undefined },
} as const satisfies Record<Verdict, unknown>;

/** Beyond this many results, one that passes with nothing to add gets only its row. */
const MOST_EXPLAINED = 10;

export const FORMATS = ['table', 'json', 'markdown', 'junit', 'github'] as const;
export type VerifyFormat = (typeof FORMATS)[number];

export function verifyViews(report: Verification): Views<VerifyFormat> {
  return {
    blocks: () => blocksOf(report),
    json: report,
    annotations: () => report.results.filter(({ verdict }) => verdict !== 'pass').map(annotationOf),
    junit: () => junitSuite('slo verify', report.evaluatedAt, report.results.map(testCase)),
  };
}

function blocksOf(report: Verification): Blocks {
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
  const sentences = explained.map((result) => {
    const { sign, colour } = MARKS[result.verdict];
    const title = bold(`${resultTitle(result)}:`);
    return [{ text: '', sign, colour }, ' ', title, ' ', explanationOf(result)];
  });
  return [
    table(columns, results),
    list(sentences),
    conclusion(
      `Release verdict: ${verdict}${tally}`,
      ['Verdict: ', coloured(MARKS[verdict].colour, MARKS[verdict].text), tally],
      coloured('dim', describeComparison(report)),
    ),
  ];
}

function annotationOf(result: VerifiedResult): Annotation {
  const title = `${MARKS[result.verdict].text}: ${resultTitle(result)}`;
  return { level: 'error', title, message: explanationOf(result), location: result.location };
}

function testCase(result: VerifiedResult): TestCase {
  const { location, verdict, reason, candidate, baseline } = result;
  const sides = Object.entries({ Candidate: candidate, Baseline: baseline }).map(
    ([name, { bad, total, burnRate }]) =>
      `${name}: ${countText(bad)} bad of ${countText(total)}, burn rate ${burnText(burnRate)}`,
  );
  return {
    name: resultTitle(result),
    location,
    problem: MARKS[verdict].junit,
    status: verdict,
    message: reason,
    details: [...sides, ...remarksOf(result)],
  };
}

function figureColumns({ canary }: Verification): Column<VerifiedResult>[] {
  const names = canary.length > 0 ? ['Canary', 'Baseline'] : ['After', 'Before'];
  return (['candidate', 'baseline'] as const).flatMap((key, i): Column<VerifiedResult>[] => [
    figure(`${names[i]}\nbad/total`, (result) => countsText(result[key], result), i),
    figure(`${names[i]}\nburn`, (result) => burnText(result[key].burnRate)),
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

type Facts = Pick<VerifiedResult, 'ground' | 'unit' | 'candidate' | 'baseline' | 'needs'>;

export function reasonOf(
  { ground, unit, candidate, baseline, needs }: Facts,
  cause: Note | undefined,
  { hasCanary, maxBurn }: Release,
): string {
  const subject = hasCanary ? 'The canary' : 'The release';
  const burns = `${subject} burns ${formatBurnRate(candidate.burnRate ?? 0, maxBurn)}`;
  const rate = formatBurnRate(baseline.burnRate ?? 0);
  const other = hasCanary ? `the baseline's ${rate}` : `the ${rate} before it`;
  const limit = `the limit of ${formatThreshold(maxBurn)}`;
  switch (ground) {
    case 'worse':
      return `${burns}, which is worse than ${other} beyond chance.`;
    case 'below_max_burn':
      return `${burns}, which is below ${limit} beyond chance.`;
    case 'better':
      return `${burns}, which is better than ${other} beyond chance.`;
    case 'alike':
      return `${burns}, too near ${other} to blame it and too much to clear it.`;
    case 'no_baseline':
      return `${burns}, and there are no baseline events to compare that with.`;
    case 'maintenance':
      return 'All the time since the release is maintenance or outside business hours.';
    case 'too_few_events': {
      const noun = unit === 'slices' ? 'time slice' : 'event';
      const had = plural(Math.round(candidate.total ?? 0), noun);
      const time = needs?.seconds && describeDuration(ceilTo(needs.seconds, MINUTE));
      const wait = time ? `, or ${time} at this pace` : '';
      return `${subject} has had ${had}; a verdict takes about ${formatCount(needs?.events ?? 0)} more${wait}.`;
    }
    case 'not_tried':
    case 'missing_data':
    case 'not_counted':
      return cause?.message ?? 'The counts could not be had.';
  }
}

/** Where the new failures are, and each note that the reason does not already give. */
function remarksOf(result: VerifiedResult): string[] {
  const { contributors, notes, reason, unit, candidate } = result;
  const places = contributors.map(({ label, value, share, trafficShare }) => {
    const shares = `${formatPercent(share)} of its failures, ${formatPercent(trafficShare)} of its traffic`;
    return `${describeLabels({ [label]: value })} (${shares})`;
  });
  return [
    ...(places.length > 0 ? [`The new failures are in ${listOf(places)}.`] : []),
    ...notes.map(({ message }) => message).filter((message) => message !== reason),
    describeEstimate({ unit, sli: candidate.burnRate }) ?? [],
  ].flat();
}

/** `1 fail, 2 pass`. */
export function countVerdicts({ results }: Verification): string {
  return VERDICTS.flatMap((verdict) => {
    const { length } = results.filter((result) => result.verdict === verdict);
    return length > 0 ? `${length} ${verdict}` : [];
  }).join(', ');
}

/** `version=v2 against the rest, over 15m since 2026-06-15T11:45:00Z`. */
function describeComparison(report: Verification): string {
  const { canary, baseline, since, evaluatedAt, timezone } = report;
  const other = baseline.length > 0 ? describeMatchers(baseline) : 'the rest';
  const sides =
    canary.length > 0 ? `${describeMatchers(canary)} against ${other}` : 'After against before';
  return `${sides}, over ${describeLength(since, evaluatedAt)} since ${formatZonedInstant(secondsOf(since), timezone)}`;
}

/** A line for each result that is new, or has another ground than at the last look. */
export function describeChanges(now: Verification, before?: Verification): string[] {
  const grounds = new Map(before?.results.map((result) => [resultKey(result), result.ground]));
  return now.results
    .filter((result) => grounds.get(resultKey(result)) !== result.ground)
    .map((result) => `${result.verdict} ${resultTitle(result)}: ${result.reason}`);
}
