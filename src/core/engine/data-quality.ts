/** Reasons not to take a counter's figures as they are: contradictions, outages and missing data. */
import type { Contradiction, Finding, Outages } from '../model/assessment';
import { sum, unique } from '../model/collections';
import { unsliced } from '../model/indicator';
import { denoise } from '../model/numbers';
import type { Slo } from '../model/slo';
import { HOUR, lastSpan, mergeSpans, MINUTE, type Span } from '../model/time';
import { FULL_COVERAGE } from '../model/timeline';
import { maxSampleAge, windowsOf } from './boundaries';
import { aboutMember } from './composite';
import { type CountedGap, gapsWithin } from './gaps';
import type { WindowCounter } from './window-counter';

/** Two counters may be scraped this far apart, so a span's edge can fall between them. */
const SCRAPE_SKEW = 2 * MINUTE;
/** `increase()` extrapolates each series by itself, so two of its sums can differ by this share. */
const ESTIMATE_ERROR = 0.01;
/** In a quiet window, a few events at its edge are already a large share. */
const STRAY_EVENTS = 5;
const FLOAT_NOISE = 1e-9;

/**
 * More bad events than total, or fewer than none. The windows are checked beside the period, since
 * a fault that began an hour ago hardly shows in a month.
 */
export function contradiction(slo: Slo, counter: WindowCounter, period: Span): Finding | undefined {
  const windows = windowsOf(slo).filter((window) => window >= HOUR);
  const check = (one: WindowCounter): Finding[] => [
    ...ofMembers(one, (_, member) => check(member)),
    ...[null, ...windows].flatMap((window) => contradictionIn(one, period, window) ?? []),
  ];
  return check(counter)[0];
}

function contradictionIn(
  counter: WindowCounter,
  period: Span,
  window: number | null,
): Contradiction | undefined {
  const span = window === null ? period : lastSpan(window, period.end);
  const { total, bad } = counter.countAsMeasured(span);
  const tolerance = toleranceIn(counter, span, window === null ? 0 : STRAY_EVENTS);
  if (bad >= -tolerance && bad <= total + tolerance) return undefined;
  return { code: 'contradiction', unit: counter.unit, total, bad, window };
}

/** How far two correct counts over a span can be apart. Ratios and time slices have one source. */
function toleranceIn(counter: WindowCounter, span: Span, least: number): number {
  const { total } = counter.countAsMeasured(span);
  if (counter.unit === 'ratio' || counter.unit === 'slices') return total * FLOAT_NOISE;
  const rates = [span, lastSpan(HOUR, span.end)].map((one) => {
    return counter.countAsMeasured(one).total / Math.max(SCRAPE_SKEW, one.end - one.start);
  });
  const extrapolation = counter.unit === 'estimates' ? total * ESTIMATE_ERROR : 0;
  return Math.max(least, Math.max(...rates) * SCRAPE_SKEW + extrapolation);
}

/** Why nothing is known of the present: no samples, every target down, or stale samples. */
export function missingNow(slo: Slo, counter: WindowCounter, at: number): Finding | undefined {
  if (counter.members.length > 0) {
    return ofMembers(counter, (member, own) => [missingNow(member, own, at) ?? []].flat())[0];
  }
  const metrics = metricsOf(slo);
  if (counter.lastSeen === null) {
    const diagnosis = counter.findings.find(({ code }) => code === 'no_data');
    return diagnosis ?? { code: 'no_data', metrics, of: 'period' };
  }
  const ongoing = ongoingOutages(slo, counter, at);
  if (ongoing.length > 0) {
    // Time that is charged is accounted for, however old the last sample is.
    const uncharged = ongoing.filter(({ charged }) => !charged);
    return uncharged.length > 0 ? outagesOf(uncharged, counter, true) : undefined;
  }
  if (counter.lastSeen > lastSpan(maxSampleAge(slo, at), at).start) return undefined;
  return { code: 'stale', metrics, age: at - counter.lastSeen, staleAfter: slo.staleAfter };
}

/** A report on a past period never goes stale, and an outage at its end is a past one. */
export function ongoingOutages(slo: Slo, { gaps }: WindowCounter, at: number): CountedGap[] {
  if (slo.staleAfter === Infinity) return [];
  return gaps.filter(({ cause, end }) => cause === 'targets_down' && end >= at);
}

/** A finding for the outage that is going on, and one for the past ones outside maintenance. */
export function outagesIn(slo: Slo, counter: WindowCounter, span: Span): Finding[] {
  if (counter.members.length > 0) {
    return ofMembers(counter, (member, own) => outagesIn(member, own, span));
  }
  const ongoing = ongoingOutages(slo, counter, span.end);
  const past = gapsWithin(
    counter.gaps.filter((gap) => gap.cause === 'targets_down' && !ongoing.includes(gap)),
    span,
  ).filter(({ excluded }) => !excluded);
  return [
    ...(ongoing.length > 0 ? [outagesOf(ongoing, counter, true)] : []),
    ...(past.length > 0 ? [outagesOf(past, counter, false)] : []),
  ];
}

function outagesOf(gaps: readonly CountedGap[], counter: WindowCounter, ongoing: boolean): Outages {
  const spans = mergeSpans(gaps.map(({ start, end }) => ({ start, end })));
  const keptCounting = gaps.every((gap) => gap.keptCounting);
  const charged = gaps.some((gap) => gap.charged) ? sum(spans.map(counter.charged)) : 0;
  return { code: 'targets_down', spans, ongoing, keptCounting, charged };
}

/**
 * The samples are not yet stale, but the shortest window has none. That is normal for time slices
 * and for jobs that run rarely, and an outage has a finding of its own.
 */
export function lateData(slo: Slo, counter: WindowCounter, at: number): Finding | undefined {
  const [window = HOUR] = windowsOf(slo);
  const { seconds, coveredSeconds } = counter.time(lastSpan(window, at));
  const isExpected = counter.unit === 'slices' || slo.staleAfter > HOUR;
  if (coveredSeconds > 0 || seconds === 0 || isExpected) return undefined;
  return ongoingOutages(slo, counter, at).length > 0 ? undefined : { code: 'late_data', window };
}

/** The share of the time that counts for which there is data. Null when no time counts. */
export function coverageOf(counter: WindowCounter, span: Span): number | null {
  const { seconds, coveredSeconds } = counter.time(span);
  return seconds > 0 ? Math.min(1, denoise(coveredSeconds / seconds)) : null;
}

export function partialCoverage(
  counter: WindowCounter,
  span: Span,
  of: 'period' | 'replay',
): Finding | undefined {
  const coverage = coverageOf(counter, span);
  if (coverage === null || coverage >= FULL_COVERAGE) return undefined;
  return { code: 'partial_period', of, coverage, ...counter.time(span) };
}

function metricsOf({ indicator }: Slo): string[] {
  const events = unsliced(indicator);
  const terms = events.kind === 'events' ? events.total : [];
  return unique(terms.flatMap((term) => (term.kind === 'counter' ? term.selector.metric : [])));
}

function ofMembers(
  { members }: WindowCounter,
  find: (slo: Slo, counter: WindowCounter) => Finding[],
): Finding[] {
  return members.flatMap(({ slo, counter }) =>
    find(slo, counter).map((finding) => aboutMember(slo, finding)),
  );
}
