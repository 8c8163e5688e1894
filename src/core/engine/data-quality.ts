/** Reasons not to take a counter's figures as they are: contradictions, outages and missing data. */
import type { Contradiction, Gaps, NoteFacts } from '../model/assessment';
import { groupBy, sum, unique } from '../model/collections';
import { unsliced } from '../model/indicator';
import { denoise } from '../model/numbers';
import { isOutage } from '../model/result';
import type { Slo } from '../model/slo';
import { HOUR, lastSpan, mergeSpans, MINUTE, type Span } from '../model/time';
import { FULL_COVERAGE } from '../model/timeline';
import { firesForOutage } from './alerts';
import { maxSampleAge, windowsOf } from './boundaries';
import { aboutMember } from './composite';
import { type CountedGap, gapsWithin } from './gaps';
import { uncountable } from './uncertainty';
import type { WindowCounter } from './window-counter';

/** Two counters may be scraped this far apart, so a span's edge can fall between them. */
const SCRAPE_SKEW = 2 * MINUTE;
/** `increase()` extrapolates each series by itself, so two of its sums can differ by this share. */
const ESTIMATE_ERROR = 0.01;
/** In a quiet window, a few events at its edge are already a large share. */
const STRAY_EVENTS = 5;
const FLOAT_NOISE = 1e-9;

/**
 * More bad events than total, fewer than none, or samples that are not a counter's. The windows are checked beside the period, since
 * a fault that began an hour ago hardly shows in a month.
 */
export function contradiction(
  slo: Slo,
  counter: WindowCounter,
  period: Span,
): NoteFacts | undefined {
  const windows = windowsOf(slo).filter((window) => window >= HOUR);
  const check = (one: WindowCounter): NoteFacts[] => [
    ...ofMembers(one, (_, member) => check(member)),
    ...[null, ...windows].flatMap((window) => contradictionIn(one, period, window) ?? []),
  ];
  return uncountable(slo, counter, period) ?? check(counter)[0];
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

/** Why nothing is known of the present: no samples, no target that is up, or stale samples. */
export function missingNow(slo: Slo, counter: WindowCounter, at: number): NoteFacts | undefined {
  if (counter.members.length > 0) {
    return ofMembers(counter, (member, own) => [missingNow(member, own, at) ?? []].flat())[0];
  }
  const metrics = metricsOf(slo);
  if (counter.lastSeen === null) {
    const diagnosis = counter.findings.find(({ code }) => code === 'no_data');
    return diagnosis ?? { code: 'no_data', metrics, of: 'period' };
  }
  const ongoing = ongoingGaps(slo, counter, at).filter(({ cause }) => cause !== 'no_samples');
  const unexpected = ongoing.filter(({ expected }) => !expected);
  if (unexpected.length > 0) {
    // An outage that pages is accounted for, however old the last sample is.
    const pages = slo.alerts.some((rule) => firesForOutage(rule, counter, at));
    return pages && unexpected.every(({ charged }) => charged)
      ? undefined
      : gapFindings(unexpected, counter, true)[0];
  }
  if (ongoing.length > 0 && slo.whenAbsent === 'idle') return undefined;
  if (counter.lastSeen > lastSpan(maxSampleAge(slo, at), at).start) return undefined;
  return { code: 'stale', metrics, age: at - counter.lastSeen, staleAfter: slo.staleAfter };
}

/** A report on a past period never goes stale, and a gap at its end is a past one. */
function ongoingGaps(slo: Slo, { gaps }: WindowCounter, at: number): CountedGap[] {
  return slo.staleAfter === Infinity ? [] : gaps.filter(({ end }) => end >= at);
}

/** Every target is down, or absent where that is charged. */
export function isDown(slo: Slo, counter: WindowCounter, at: number): boolean {
  return ongoingGaps(slo, counter, at).some(isOutage);
}

/** Findings for the gap that is going on, and for the past ones outside maintenance. */
export function gapsIn(slo: Slo, counter: WindowCounter, span: Span): NoteFacts[] {
  if (counter.members.length > 0)
    return ofMembers(counter, (member, own) => gapsIn(member, own, span));
  // The pauses of a job are not worth a note.
  const notable = counter.gaps.filter(
    ({ expected, cause }) => !expected || (cause === 'no_targets' && slo.whenAbsent === 'idle'),
  );
  const ongoing = ongoingGaps(slo, counter, span.end).filter((gap) => notable.includes(gap));
  const past = gapsWithin(
    notable.filter((gap) => !ongoing.includes(gap) && !gap.excluded),
    span,
  );
  return [...gapFindings(ongoing, counter, true), ...gapFindings(past, counter, false)];
}

function gapFindings(
  gaps: readonly CountedGap[],
  counter: WindowCounter,
  ongoing: boolean,
): Gaps[] {
  return [...groupBy(gaps, ({ cause, served }) => `${cause} ${served}`).values()].map((same) => {
    const [{ cause: code, served, expected }] = same as [CountedGap];
    const spans = mergeSpans(same.map(({ start, end }) => ({ start, end })));
    const keptCounting = same.every((gap) => gap.keptCounting);
    const charged = same.some((gap) => gap.charged) ? sum(spans.map(counter.charged)) : 0;
    return { code, spans, ongoing, keptCounting, served, expected, charged };
  });
}

/**
 * The samples are not yet stale, but the shortest window has none. That is normal for time slices
 * and for jobs that run rarely, and an outage has a finding of its own.
 */
export function lateData(slo: Slo, counter: WindowCounter, at: number): NoteFacts | undefined {
  const [window = HOUR] = windowsOf(slo);
  const { seconds, coveredSeconds } = counter.time(lastSpan(window, at));
  const isExpected = counter.unit === 'slices' || slo.staleAfter > HOUR;
  if (coveredSeconds > 0 || seconds === 0 || isExpected) return undefined;
  return ongoingGaps(slo, counter, at).some(({ cause }) => cause !== 'no_samples')
    ? undefined
    : { code: 'late_data', window };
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
): NoteFacts | undefined {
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
  find: (slo: Slo, counter: WindowCounter) => NoteFacts[],
): NoteFacts[] {
  return members.flatMap(({ slo, counter }) =>
    find(slo, counter).map((finding) => aboutMember(slo, finding)),
  );
}
