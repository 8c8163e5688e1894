import type { Slo, WeeklyHours } from './slo';
import { DAY, floorTo, gapsBetween, mergeSpans, type Span } from './time';
import { instantOf, wallTime, weekdayOf } from './zone';

/** The parts of `span` whose events do not count: maintenance, and all but business hours. */
export function excludedSpans(slo: Pick<Slo, 'maintenance' | 'businessHours'>, span: Span): Span[] {
  const planned = slo.maintenance.flatMap((entry) =>
    entry.kind === 'once' ? [entry.span] : occurrences(entry.hours, span),
  );
  const open = slo.businessHours.flatMap((hours) => occurrences(hours, span));
  const closed = slo.businessHours.length > 0 ? gapsBetween(within(open, span), span) : [];
  return within([...planned, ...closed], span);
}

function occurrences({ days, from, to, timezone }: WeeklyHours, span: Span): Span[] {
  const spans: Span[] = [];
  const last = wallTime(span.end, timezone);
  // Hours that began the day before may reach into the span.
  for (let day = floorTo(wallTime(span.start, timezone), DAY) - DAY; day <= last; day += DAY) {
    if (!days.includes(weekdayOf(day))) continue;
    spans.push({
      start: instantOf(day + from, timezone),
      end: instantOf(day + (to > from ? to : to + DAY), timezone),
    });
  }
  return spans;
}

function within(spans: readonly Span[], bounds: Span): Span[] {
  const clipped = spans.map(({ start, end }) => ({
    start: Math.max(start, bounds.start),
    end: Math.min(end, bounds.end),
  }));
  return mergeSpans(clipped.filter(({ start, end }) => end > start));
}
