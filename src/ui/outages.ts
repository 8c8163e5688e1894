/** Gaps and outages in words. */
import type { Gaps } from '../core/model/assessment';
import { describeZonedTime } from '../core/model/calendar';
import { sum } from '../core/model/collections';
import { describeRoughly } from '../core/model/duration';
import { formatCount } from '../core/model/numbers';
import type { GapResult, Result } from '../core/model/result';
import { plural } from '../core/model/text';
import { formatInstant, type Span } from '../core/model/time';
import { countText } from './results';

export const GAP_NAMES: Record<GapResult['cause'], string> = {
  targets_down: 'Every target down',
  no_targets: 'No target',
  no_samples: 'No samples',
};

/** `400`, or `108,300 (108,000 charged)` when some were charged for outages and not counted. */
export function describeBad({ bad, charged }: Pick<Result, 'bad' | 'charged'>): string {
  return countText(bad) + (charged ? ` (${formatCount(charged)} charged)` : '');
}

export const GAP_FACTS: Record<Gaps['code'], { ongoing: string; past: string }> = {
  targets_down: { ongoing: 'Every target has been down', past: 'Every target was down' },
  no_targets: { ongoing: 'The service has had no target', past: 'The service had no target' },
  no_samples: { ongoing: 'There have been no samples', past: 'There were no samples' },
};

export function describeGaps(gaps: Gaps, timezone?: string): string {
  const { code, spans, ongoing } = gaps;
  const when = describeSpans(spans, timezone, ongoing ? 'since' : 'from');
  return [`${GAP_FACTS[code][ongoing ? 'ongoing' : 'past']} ${when}.`, consequenceOf(gaps)]
    .filter(Boolean)
    .join(' ');
}

function consequenceOf({ code, ongoing, keptCounting, served, expected, charged }: Gaps): string {
  const events = plural(charged, 'bad event');
  if (expected) return 'That time is idle, as when_absent says.';
  if (served) return 'The counters show no clear shortfall for that time, so nothing is charged.';
  if (charged > 0 && keptCounting) {
    return `The processes hung: they counted far less than is usual for that time of day. The shortfall is charged as ${events}.`;
  }
  if (charged > 0)
    return `That time is charged as ${events}, at the traffic usual for the time of day.`;
  if (code === 'no_samples') {
    if (ongoing) return '';
    return keptCounting
      ? 'The counters went on, so what they counted meanwhile is in the figures.'
      : 'What happened in that time is unknown.';
  }
  const advice =
    code === 'no_targets'
      ? ' Set source.when_absent to bad if it must always run, or to idle if it scales to zero.'
      : '';
  if (ongoing)
    return code === 'no_targets' ? advice.trim() : 'The service or its scraping has stopped.';
  return `Requests that failed in that time are not in the figures.${advice}`;
}

/** `for 1h 40m from 2026-06-15 02:10 UTC`, or how often, how long in all, and the longest. */
export function describeSpans(spans: readonly Span[], timezone?: string, from = 'from'): string {
  const lengthOf = ({ start, end }: Span): number => end - start;
  const longest = spans.reduce((a, b) => (lengthOf(b) > lengthOf(a) ? b : a));
  const one = `for ${describeRoughly(lengthOf(longest))} ${from} ${timeOf(longest.start, timezone)}`;
  if (spans.length === 1) return one;
  const all = describeRoughly(sum(spans.map(lengthOf)));
  return `${plural(spans.length, 'time')} for ${all} in all, the longest ${one}`;
}

export function timeOf(time: number, timezone?: string): string {
  return describeZonedTime(formatInstant(time), undefined, timezone);
}
