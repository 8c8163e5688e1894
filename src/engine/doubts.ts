/** The reasons not to trust a counter: counts that contradict each other, silence and gaps. */
import { unique } from '../model/collections';
import { describeDuration, formatDuration } from '../model/duration';
import { unsliced } from '../model/indicator';
import type { Note } from '../model/note';
import { denoise, formatCount } from '../model/numbers';
import type { Slo } from '../model/slo';
import { listOf } from '../model/text';
import { floorTo, HOUR, MINUTE, type Span } from '../model/time';
import { aboutMember } from './composite';
import { lastSpan } from './counts';
import { silenceLimit, windowsOf } from './boundaries';
import type { WindowCounter } from './window-counter';

/** Two counters may be scraped this far apart, so a span's edge can fall between them. */
const SCRAPE_SKEW = 2 * MINUTE;
/** `increase()` stretches each series by itself. */
const ESTIMATE_ERROR = 0.01;
/** In a quiet window, a few events at its edge are already a large share. */
const STRAY_EVENTS = 5;
const FLOAT_NOISE = 1e-9;

/** Looks at the period, and at the windows in which a fresh contradiction would show first. */
export function contradiction(slo: Slo, counter: WindowCounter, period: Span): Note | undefined {
  const windows = windowsOf(slo).filter((window) => window >= HOUR);
  const check = (one: WindowCounter): Note | undefined =>
    firstOf(one.members, (member) => about(member.slo, check(member.counter))) ??
    contradictionIn(one, period, 'period', 0) ??
    firstOf(windows, (window) => {
      const name = `last ${formatDuration(window)}`;
      return contradictionIn(one, lastSpan(window, period.end), name, STRAY_EVENTS);
    });
  return check(counter);
}

function contradictionIn(
  counter: WindowCounter,
  span: Span,
  name: string,
  stray: number,
): Note | undefined {
  const { total, bad } = counter.countAsMeasured(span);
  const slack = slackIn(counter, span, stray);
  if (bad >= -slack && bad <= total + slack) return undefined;

  const [kind, count] = bad > total ? ['bad', bad] : ['good', total - bad];
  const message =
    counter.unit === 'ratio'
      ? `The ratio is outside 0 to 1 in the ${name}. Check that the query does not give a percentage.`
      : `The counts contradict each other: ${formatCount(count)} ${kind} events in a total of ` +
        `${formatCount(total)} in the ${name}. Check that the total includes every ${kind} event.`;
  return { code: 'contradiction', message };
}

/** How far two honest counts over a span can be apart. Time is counted once, so it has no skew. */
function slackIn(counter: WindowCounter, span: Span, stray: number): number {
  const { total } = counter.countAsMeasured(span);
  if (counter.unit === 'ratio' || counter.unit === 'slices') return total * FLOAT_NOISE;
  const rates = [span, lastSpan(HOUR, span.end)].map((one) => {
    return counter.countAsMeasured(one).total / Math.max(SCRAPE_SKEW, one.end - one.start);
  });
  const stretch = counter.unit === 'estimates' ? total * ESTIMATE_ERROR : 0;
  return Math.max(stray, Math.max(...rates) * SCRAPE_SKEW + stretch);
}

/** Why there are no recent samples, if there are none. */
export function silence(slo: Slo, counter: WindowCounter, at: number): Note | undefined {
  if (counter.members.length > 0) {
    return firstOf(counter.members, (one) => about(one.slo, silence(one.slo, one.counter, at)));
  }
  if (counter.lastSeen === null) {
    const message = `There are no samples${ofMetrics(slo)} in the period.`;
    return counter.notes.find(({ code }) => code === 'no_data') ?? { code: 'no_data', message };
  }
  if (counter.lastSeen > lastSpan(silenceLimit(slo, at), at).start) return undefined;
  const age = describeDuration(Math.max(MINUTE, floorTo(at - counter.lastSeen, MINUTE)));
  const message =
    `No samples${ofMetrics(slo)} for ${age} (stale_after is ` +
    `${formatDuration(slo.staleAfter)}). The service or its scraping may be down.`;
  return { code: 'stale', message };
}

/** The share of the time that counts for which there is data. Null when no time counts. */
export function coverageOf(counter: WindowCounter, span: Span): number | null {
  const { counted, coveredSeconds } = counter.time(span);
  return counted > 0 ? Math.min(1, denoise(coveredSeconds / counted)) : null;
}

function ofMetrics({ indicator }: Slo): string {
  const events = unsliced(indicator);
  const terms = events.kind === 'events' ? events.total : [];
  const metrics = terms.flatMap((term) => (term.kind === 'counter' ? term.selector.metric : []));
  return metrics.length > 0 ? ` of ${listOf(unique(metrics), 3)}` : '';
}

function about({ id }: Slo, note: Note | undefined): Note | undefined {
  return note && aboutMember(id, note);
}

function firstOf<T>(items: readonly T[], find: (item: T) => Note | undefined): Note | undefined {
  return items.map(find).find((note) => note !== undefined);
}
