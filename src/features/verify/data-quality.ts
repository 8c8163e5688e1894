/** Reasons not to take a candidate's counts as they are. They are stricter than those of a check. */
import { aboutMember } from '../../core/engine/composite';
import { gapsIn } from '../../core/engine/data-quality';
import { reread, stakeOf } from '../../core/engine/uncertainty';
import type { WindowCounter } from '../../core/engine/window-counter';
import { describeSpans, timeOf } from '../../core/model/calendar';
import { describeRoughly } from '../../core/model/duration';
import type { Note } from '../../core/model/note';
import { complement } from '../../core/model/percent';
import type { Slo } from '../../core/model/slo';
import { HOUR, mergeSpans, MINUTE, overlap, type Span } from '../../core/model/time';
import { intervalsOf } from '../../core/model/timeline';

/** Why the counts may leave out the candidate's worst moments: it is down or silent, or it was. */
export function missingData(
  slo: Slo,
  counter: WindowCounter,
  boundaries: readonly number[],
  span: Span,
  timezone?: string,
): Note | undefined {
  if (counter.members.length > 0) {
    return counter.members.flatMap((member) => {
      const finding = missingData(member.slo, member.counter, boundaries, span, timezone);
      return finding ? aboutMember(member.slo, finding) : [];
    })[0];
  }
  if (counter.lastSeen === null) {
    const diagnosis = counter.notes.find(({ code }) => code === 'no_data');
    return diagnosis ?? { code: 'no_data', message: 'There are no samples in the period.' };
  }
  // Even if only the scrapes failed, nobody saw the release at work.
  const unseen = counter.gaps.filter(({ cause, expected }) => cause !== 'no_samples' && !expected);
  const [outage] = gapsIn(slo, { ...counter, gaps: unseen }, span, timezone);
  if (outage) return outage;

  const gaps = mergeSpans(
    counter.gaps.filter(
      (gap) => overlap(gap, span) > 0 && !gap.keptCounting && !gap.excluded && !gap.expected,
    ),
  );
  const silence = silenceOf(slo, counter, boundaries, span);
  if (silence) {
    const message =
      `There have been no events for ${describeRoughly(silence)}. The service may be down ` +
      'or get no traffic; if samples only arrive late, use --delay.';
    return { code: 'gone_silent', message };
  }
  if (gaps.length === 0) return undefined;
  const message =
    `There were no samples ${describeSpans(gaps, timezone)}, and what failed in that time is ` +
    'unknown. To judge only the time after it, move --since.';
  return { code: 'lost_events', message };
}

/** Two scrapes at the usual longest interval. */
const LEAST_SILENCE = 2 * MINUTE;

/**
 * Seconds since the last event, when that is over twice the longest pause before. A candidate that
 * hangs, has lost its traffic or has late samples looks like this long before it is stale.
 */
export function silenceOf(
  slo: Slo,
  counter: WindowCounter,
  boundaries: readonly number[],
  { end }: Span,
): number | undefined {
  const busy = intervalsOf(boundaries).filter((one) => counter.countAll(one).total > 0);
  const pauses = busy.slice(1).map((one, i) => one.end - (busy[i]?.end ?? one.start));
  const silence = end - (busy.at(-1)?.end ?? end);
  const usual = slo.staleAfter > HOUR ? slo.staleAfter : 2 * Math.max(0, ...pauses);
  return silence >= Math.max(LEAST_SILENCE, usual) ? silence : undefined;
}

/** Both sides with their uncertain samples read the other way: most against the release, and most for it. */
export function otherReadings(
  slo: Slo,
  counter: WindowCounter,
  peers: readonly WindowCounter[],
): [WindowCounter, WindowCounter[]][] {
  if ([counter, ...peers].every(({ uncertainties }) => uncertainties.length === 0)) return [];
  const made = (worse: boolean, one: WindowCounter): WindowCounter =>
    reread(slo, one, ({ total, bad }) => bad > total * complement(slo.target) === worse);
  return [true, false].map((worse) => [
    made(worse, counter),
    peers.map((one) => made(!worse, one)),
  ]);
}

export function uncertainCounts(counters: readonly WindowCounter[], timezone?: string): Note {
  const { series, time, situation, remedy } = counters
    .flatMap(({ uncertainties }) => uncertainties)
    .reduce((a, b) => (stakeOf(b) > stakeOf(a) ? b : a));
  const message = `The verdict turns on an uncertain count, in ${series} at ${timeOf(time, timezone)}. ${situation} ${remedy}`;
  return { code: 'uncertain_counts', message };
}
