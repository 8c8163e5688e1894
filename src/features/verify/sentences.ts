/** A release's verdicts in words. Nothing here is escaped for any format. */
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
import { describeEstimate, resultKey, resultTitle } from '../../ui/results';
import { VERDICTS, type Verification, type VerifiedResult } from './types';

type Facts = Pick<VerifiedResult, 'ground' | 'unit' | 'candidate' | 'baseline' | 'needs'>;

export function reasonOf(
  { ground, unit, candidate, baseline, needs }: Facts,
  cause: Note | undefined,
  { hasCanary, maxBurn }: { hasCanary: boolean; maxBurn: number },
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
      const had = plural(
        Math.round(candidate.total ?? 0),
        unit === 'slices' ? 'time slice' : 'event',
      );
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
export function remarksOf(result: VerifiedResult): string[] {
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
export function describeComparison({
  canary,
  baseline,
  since,
  evaluatedAt,
  timezone,
}: Verification): string {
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
