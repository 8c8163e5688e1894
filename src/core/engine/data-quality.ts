/** Reasons not to take a counter's figures as they are: contradictions, outages and missing data. */
import { unique } from '../model/collections';
import {
  describeCovered,
  describeDuration,
  describeRoughly,
  formatDuration,
} from '../model/duration';
import { unsliced } from '../model/indicator';
import type { Note } from '../model/note';
import { denoise, formatCount, formatPercent } from '../model/numbers';
import { isOutage } from '../model/result';
import type { Slo } from '../model/slo';
import { listOf } from '../model/text';
import { HOUR, lastSpan, MINUTE, type Span } from '../model/time';
import { FULL_COVERAGE } from '../model/timeline';
import { firesForOutage } from './alerts';
import { maxSampleAge, windowsOf } from './boundaries';
import { aboutMember } from './composite';
import { type CountedGap, gapNotes, gapsWithin } from './gaps';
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
 * More bad events than total, fewer than none, or samples that are not a counter's. The windows are
 * checked beside the period, since a fault that began an hour ago hardly shows in a month.
 */
export function contradiction(
  slo: Slo,
  counter: WindowCounter,
  period: Span,
  timezone?: string,
): Note | undefined {
  const windows = windowsOf(slo).filter((window) => window >= HOUR);
  const check = (one: WindowCounter): Note[] => [
    ...ofMembers(one, (_, member) => check(member)),
    ...[null, ...windows].flatMap((window) => contradictionIn(one, period, window) ?? []),
  ];
  return uncountable(slo, counter, period, timezone) ?? check(counter)[0];
}

/** A null `window` stands for the whole period. */
function contradictionIn(
  counter: WindowCounter,
  period: Span,
  window: number | null,
): Note | undefined {
  const span = window === null ? period : lastSpan(window, period.end);
  const { total, bad } = counter.countAsMeasured(span);
  const tolerance = toleranceIn(counter, span, window === null ? 0 : STRAY_EVENTS);
  if (bad >= -tolerance && bad <= total + tolerance) return undefined;
  const name = window === null ? 'period' : `last ${formatDuration(window)}`;
  const [kind, count] = bad > total ? ['bad', bad] : ['good', total - bad];
  const message =
    counter.unit === 'ratio'
      ? `The ratio is outside 0 to 1 in the ${name}. Check that the query does not give a percentage.`
      : `The counts contradict each other: ${formatCount(count)} ${kind} events in a total of ` +
        `${formatCount(total)} in the ${name}. Check that the total includes every ${kind} event.`;
  return { code: 'contradiction', message };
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
export function missingNow(
  slo: Slo,
  counter: WindowCounter,
  at: number,
  timezone?: string,
): Note | undefined {
  if (counter.members.length > 0) {
    return ofMembers(counter, (member, own) => missingNow(member, own, at, timezone))[0];
  }
  if (counter.lastSeen === null) {
    const message = `There are no samples${ofMetrics(slo)} in the period.`;
    return counter.notes.find(({ code }) => code === 'no_data') ?? { code: 'no_data', message };
  }
  const ongoing = ongoingGaps(slo, counter, at).filter(({ cause }) => cause !== 'no_samples');
  const unexpected = ongoing.filter(({ expected }) => !expected);
  if (unexpected.length > 0) {
    // An outage that pages is accounted for, however old the last sample is.
    const pages = slo.alerts.some((rule) => firesForOutage(rule, counter, at));
    return pages && unexpected.every(({ charged }) => charged)
      ? undefined
      : gapNotes(unexpected, counter.charged, { ongoing: true, timezone })[0];
  }
  if (ongoing.length > 0 && slo.whenAbsent === 'idle') return undefined;
  if (counter.lastSeen > lastSpan(maxSampleAge(slo, at), at).start) return undefined;
  const message =
    `No samples${ofMetrics(slo)} for ${describeRoughly(at - counter.lastSeen)} (stale_after is ` +
    `${formatDuration(slo.staleAfter)}). The service or its scraping may be down.`;
  return { code: 'stale', message };
}

/** A report on a past period never goes stale, and a gap at its end is a past one. */
export function ongoingGaps(slo: Slo, { gaps }: WindowCounter, at: number): CountedGap[] {
  return slo.staleAfter === Infinity ? [] : gaps.filter(({ end }) => end >= at);
}

/** Every target is down, or absent where that is charged. */
export function isDown(slo: Slo, counter: WindowCounter, at: number): boolean {
  return ongoingGaps(slo, counter, at).some(isOutage);
}

/** Notes on the gap that is going on, and on the past ones outside maintenance. */
export function gapsIn(slo: Slo, counter: WindowCounter, span: Span, timezone?: string): Note[] {
  if (counter.members.length > 0) {
    return ofMembers(counter, (member, own) => gapsIn(member, own, span, timezone));
  }
  // The pauses of a job are not worth a note.
  const notable = counter.gaps.filter(
    ({ expected, cause }) => !expected || (cause === 'no_targets' && slo.whenAbsent === 'idle'),
  );
  const ongoing = ongoingGaps(slo, counter, span.end).filter((gap) => notable.includes(gap));
  const past = gapsWithin(
    notable.filter((gap) => !ongoing.includes(gap) && !gap.excluded),
    span,
  );
  return [
    ...gapNotes(ongoing, counter.charged, { ongoing: true, timezone }),
    ...gapNotes(past, counter.charged, { ongoing: false, timezone }),
  ];
}

/**
 * The samples are not yet stale, but the shortest window has none. That is normal for time slices
 * and for jobs that run rarely, and an outage has a note of its own.
 */
export function lateData(slo: Slo, counter: WindowCounter, at: number): Note | undefined {
  const [window = HOUR] = windowsOf(slo);
  const { seconds, coveredSeconds } = counter.time(lastSpan(window, at));
  const isExpected = counter.unit === 'slices' || slo.staleAfter > HOUR;
  if (coveredSeconds > 0 || seconds === 0 || isExpected) return undefined;
  if (ongoingGaps(slo, counter, at).some(({ cause }) => cause !== 'no_samples')) return undefined;
  const message =
    `No samples in the last ${formatDuration(window)}, so that window is unknown. ` +
    'The targets or their scraping may be down; if samples only arrive late, use --delay.';
  return { code: 'late_data', message };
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
): Note | undefined {
  const coverage = coverageOf(counter, span);
  if (coverage === null || coverage >= FULL_COVERAGE) return undefined;
  const { seconds, coveredSeconds } = counter.time(span);
  const share = formatPercent(coverage, FULL_COVERAGE);
  const [covered, whole] = [describeCovered(coveredSeconds), describeDuration(seconds)];
  const ofPeriod =
    coverage < 0.01
      ? `${covered} of the period (${whole})`
      : `${share} of the period (${covered} of ${whole})`;
  const part = of === 'period' ? ofPeriod : `only ${share} (${covered}) of the replay`;
  return { code: 'partial_period', message: `Data covers ${part}.` };
}

function ofMetrics({ indicator }: Slo): string {
  const events = unsliced(indicator);
  const terms = events.kind === 'events' ? events.total : [];
  const metrics = terms.flatMap((term) => (term.kind === 'counter' ? term.selector.metric : []));
  return metrics.length > 0 ? ` of ${listOf(unique(metrics), 3)}` : '';
}

function ofMembers(
  { members }: WindowCounter,
  find: (slo: Slo, counter: WindowCounter) => Note[] | Note | undefined,
): Note[] {
  return members.flatMap(({ slo, counter }) =>
    [find(slo, counter) ?? []].flat().map((note) => aboutMember(slo, note)),
  );
}
