/** What the spec makes of each gap: `when_down: bad` and `when_absent: bad` charge its lost events. */
import { describeSpans } from '../model/calendar';
import { groupBy, sum } from '../model/collections';
import { GAP_FACTS, type Note } from '../model/note';
import type { GapResult } from '../model/result';
import type { Slo } from '../model/slo';
import { plural } from '../model/text';
import { formatInstant, HOUR, mergeSpans, overlap, type Span, subtractSpans } from '../model/time';
import { eventsAtRates, type Gap, type GroupSeries, intervalsOf } from '../model/timeline';
import type { SumOver } from './counts';

export type CountedGap = Span & Omit<GapResult, 'start' | 'end' | 'chargedEvents'>;

/** A time outside maintenance and off-hours in which the service was down, or should have been there. */
export interface Outage extends Span, Pick<CountedGap, 'cause' | 'charged'> {}

export interface GapRules extends Pick<Slo, 'whenDown' | 'whenAbsent' | 'staleAfter'> {
  /** Maintenance and off-hours, in order and apart. */
  readonly excluded: readonly Span[];
}

export interface Charges {
  readonly gaps: readonly CountedGap[];
  readonly outages: readonly Outage[];
  /** The bad events that outages add. */
  readonly charged: SumOver;
  /** As `charged`, with maintenance and off-hours left in. */
  readonly chargedAll: SumOver;
}

/**
 * A series that lists no gaps has one wherever its intervals have no coverage after the first that
 * has. A time slice gives its sample when it ends, so less than one slice without data is no gap.
 */
export function gapsOf(
  { gaps, coveredSeconds }: Pick<GroupSeries, 'gaps' | 'coveredSeconds'>,
  boundaries: readonly number[],
  sliceLength: number,
): readonly Gap[] {
  if (gaps) return gaps;
  const first = coveredSeconds.findIndex((seconds) => seconds > 0);
  if (first === -1) return [];
  const empty = intervalsOf(boundaries).filter((_, i) => i > first && !coveredSeconds[i]);
  return mergeSpans(empty)
    .filter(({ start, end }) => end - start >= sliceLength)
    .map((span) => ({ ...span, cause: 'no_samples', keptCounting: false }));
}

export function chargeOutages(
  all: readonly Gap[],
  { excluded, whenDown, whenAbsent, staleAfter }: GapRules,
): Charges {
  const isBad = {
    targets_down: whenDown === 'bad',
    no_targets: whenAbsent === 'bad',
    no_samples: false,
  };
  // A long `stale_after` says that the data has pauses, as that of a job whose pods come and go.
  const isExpected = ({ cause, start, end }: Gap): boolean =>
    (cause === 'no_targets' && whenAbsent === 'idle') ||
    (cause !== 'targets_down' && !isBad[cause] && staleAfter > HOUR && end - start < staleAfter);
  const counted = (gap: Gap): Gap[] =>
    subtractSpans([gap], excluded).map((span) => ({ ...gap, ...span }));
  const lost = all.filter((gap) => gap.lostPerSecond && !isExpected(gap));
  const bad = lost.filter(({ cause }) => isBad[cause]);
  return {
    charged: lostEvents(bad.flatMap(counted)),
    chargedAll: lostEvents(bad),
    outages: lost
      .flatMap(counted)
      .map(({ start, end, cause }) => ({ start, end, cause, charged: isBad[cause] })),
    gaps: all.map((gap) => {
      const { start, end, cause, keptCounting, lostPerSecond } = gap;
      const isExcluded = counted(gap).length === 0;
      return {
        start,
        end,
        cause,
        keptCounting,
        served: cause !== 'no_samples' && lostPerSecond === undefined,
        expected: isExpected(gap),
        excluded: isExcluded,
        charged: bad.includes(gap) && !isExcluded,
      };
    }),
  };
}

/** Whole events that add up over any boundaries: each span gets the difference of two rounded sums. */
function lostEvents(gaps: readonly Gap[]): SumOver {
  const eventsUntil = (time: number, { start, end, lostPerSecond = [] }: Gap): number =>
    Math.round(eventsAtRates(lostPerSecond, { start, end: Math.min(end, Math.max(start, time)) }));
  return (span) => {
    let events = 0;
    for (const gap of gaps) {
      if (overlap(gap, span) > 0)
        events += eventsUntil(span.end, gap) - eventsUntil(span.start, gap);
    }
    return events;
  };
}

/** The parts of the gaps in a span. One that is going on is kept even if the span is still empty. */
export function gapsWithin(gaps: readonly CountedGap[], span: Span): CountedGap[] {
  return gaps
    .filter((gap) => overlap(gap, span) > 0 || gap.end === span.end)
    .map((gap) => ({
      ...gap,
      start: Math.max(gap.start, span.start),
      end: Math.min(gap.end, span.end),
    }));
}

export function gapResults(
  { gaps, charged }: Pick<Charges, 'gaps' | 'charged'>,
  span: Span,
): GapResult[] {
  return gapsWithin(gaps, span).map((gap) => ({
    ...gap,
    start: formatInstant(gap.start),
    end: formatInstant(gap.end),
    chargedEvents: gap.charged ? charged(gap) : 0,
  }));
}

/** One note for the gaps of each cause, which are all going on or all past. */
export function gapNotes(
  gaps: readonly CountedGap[],
  chargedIn: SumOver,
  { ongoing, timezone }: { readonly ongoing: boolean; readonly timezone?: string },
): Note[] {
  return [...groupBy(gaps, ({ cause, served }) => `${cause} ${served}`).values()].map((same) => {
    const gap = { ...(same[0] as CountedGap), keptCounting: same.every((one) => one.keptCounting) };
    const spans = mergeSpans(same);
    const charged = same.some((one) => one.charged) ? sum(spans.map(chargedIn)) : 0;
    const fact = GAP_FACTS[gap.cause][ongoing ? 'ongoing' : 'past'];
    const when = describeSpans(spans, timezone, ongoing ? 'since' : 'from');
    const message = `${fact} ${when}. ${consequenceOf(gap, charged, ongoing)}`.trim();
    return { code: gap.cause, message };
  });
}

function consequenceOf(
  { cause, keptCounting, served, expected }: CountedGap,
  charged: number,
  ongoing: boolean,
): string {
  const events = plural(charged, 'bad event');
  if (expected) return 'That time is idle, as when_absent says.';
  if (served) return 'The counters show no clear shortfall for that time, so nothing is charged.';
  if (charged > 0 && keptCounting) {
    return `The processes hung: they counted far less than is usual for that time of day. The shortfall is charged as ${events}.`;
  }
  if (charged > 0)
    return `That time is charged as ${events}, at the traffic usual for the time of day.`;
  if (cause === 'no_samples') {
    if (ongoing) return '';
    return keptCounting
      ? 'The counters went on, so what they counted meanwhile is in the figures.'
      : 'What happened in that time is unknown.';
  }
  const advice =
    cause === 'no_targets'
      ? ' Set source.when_absent to bad if it must always run, or to idle if it scales to zero.'
      : '';
  if (ongoing)
    return cause === 'no_targets' ? advice.trim() : 'The service or its scraping has stopped.';
  return `Requests that failed in that time are not in the figures.${advice}`;
}
