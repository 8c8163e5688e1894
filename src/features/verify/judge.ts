/** From the counters of a release's two sides to the ground for a verdict on each group. */
import { timeSliceLength, withSchedule } from '../../core/engine/boundaries';
import { countIntervals, type Counts, sumCounts } from '../../core/engine/counts';
import { contradiction, gapsIn } from '../../core/engine/data-quality';
import type { WindowCounter } from '../../core/engine/window-counter';
import { describeLabels, labelsKey } from '../../core/model/labels';
import type { Note } from '../../core/model/note';
import { isOutage } from '../../core/model/result';
import type { Slo } from '../../core/model/slo';
import { listOf } from '../../core/model/text';
import { ceilTo, HOUR, MINUTE, overlap, type Span } from '../../core/model/time';
import { gridBoundaries, intervalsOf } from '../../core/model/timeline';
import { missingData, otherReadings, silenceOf, uncertainCounts } from './data-quality';
import { burstSize, eventsNeeded, groundOf, type SideCounts, sinceLastChange } from './evidence';
import { type Ground, VERDICT_ON, type VerifiedResult } from './types';

export interface Release {
  /** From the release to the instant that is judged. */
  readonly span: Span;
  /** The baseline is other events of the same time, and not the time before. */
  readonly hasCanary: boolean;
  readonly maxBurn: number;
  readonly timezone?: string;
}

/** A counter for each group, between the boundaries of `releaseBoundaries`. */
export interface Sides {
  readonly candidate: readonly WindowCounter[];
  /** A group may have several, which add up. Without a canary, these are the candidate's. */
  readonly baseline: readonly WindowCounter[];
  /** A reason to think that the candidate's failures are not all counted. */
  readonly blindSpot?: Note;
  /** Reasons to think that the release was not really tried. */
  readonly untried: readonly Note[];
}

export interface Judgement extends Pick<VerifiedResult, 'ground' | 'needs'> {
  readonly counter: WindowCounter;
  readonly candidate: Span & Counts;
  readonly baseline: Span & Counts;
  /** With `missing_data`, `not_tried` or `not_counted`, the first is the cause. */
  readonly findings: readonly Note[];
}

const MOST_INTERVALS = 120;

/** The time since the release, and as long before it but at least an hour. In minutes, while few. */
export function releaseBoundaries(slo: Slo, { start, end }: Span): number[] {
  const step = Math.max(timeSliceLength(slo), ceilTo((end - start + 1) / MOST_INTERVALS, MINUTE));
  const before = ceilTo(Math.max(HOUR, end - start), step);
  return withSchedule(slo, [start, ...gridBoundaries({ start: start - before, end }, step)]);
}

export function judgeRelease(slo: Slo, sides: Sides, release: Release): Judgement[] {
  const { span, hasCanary } = release;
  const boundaries = releaseBoundaries(slo, span);
  const earlier = { start: boundaries[0] ?? span.start, end: span.start };
  const isNew = (counter: WindowCounter): boolean => counter.time(earlier).coveredSeconds === 0;
  const wasDown = ({ gaps }: WindowCounter): boolean =>
    gaps.some((gap) => isOutage(gap) && !gap.excluded && overlap(gap, span) > 0);
  const isIdle = (counter: WindowCounter): boolean =>
    counter.countAll(span).total === 0 && !wasDown(counter);
  const hasEnded = (counter: WindowCounter): boolean =>
    isIdle(counter) ||
    (silenceOf(slo, counter, boundaries, span) !== undefined && !wasDown(counter));

  // A group without events on either side has nothing to say.
  const busy = sides.candidate.filter((one) => !isIdle(one) || one.count(earlier).total > 0);
  const judged = busy.length > 0 ? busy : sides.candidate;
  const all = judged.map((one) => judgeGroup(slo, one, sides, release, judged.length));

  // Where groups are pods or versions, a rollout replaces them, and the old ones cannot hold it up.
  const isReplacing = !hasCanary && judged.some((one) => isNew(one) && !hasEnded(one));
  const replaced = all.filter(({ counter, ground }) => {
    return isReplacing && ground !== 'worse' && !isNew(counter) && hasEnded(counter);
  });
  const names = listOf(
    replaced.map(({ counter }) => describeLabels(counter.group)),
    3,
  );
  const note: Note = {
    code: 'groups_replaced',
    message: `New, while these groups ended: ${names}.`,
  };
  const noted = (one: Judgement): Judgement =>
    replaced.length > 0 && isNew(one.counter) ? { ...one, findings: [...one.findings, note] } : one;
  return all.filter((one) => !replaced.includes(one)).map(noted);
}

function judgeGroup(
  slo: Slo,
  counter: WindowCounter,
  sides: Sides,
  release: Release,
  groups: number,
): Judgement {
  const { span, hasCanary, maxBurn, timezone } = release;
  const boundaries = releaseBoundaries(slo, span);
  const limits = { target: slo.target, maxBurn, groups };
  const baselineSpan = hasCanary ? span : { start: boundaries[0] ?? span.start, end: span.start };
  const peers = peersOf(counter, sides.baseline, baselineSpan);
  const comparison = compare(counter, peers, boundaries, release);
  const candidate = { ...span, ...sumCounts(comparison.candidate) };
  const baseline = { ...baselineSpan, start: comparison.start, ...sumCounts(comparison.baseline) };
  const lacking = missingData(slo, counter, boundaries, span, timezone) ?? sides.blindSpot;
  const judgement = (ground: Ground, cause?: Note): Judgement => {
    const findings = [
      cause ?? lacking ?? [],
      sides.untried,
      gapsIn(slo, counter, span, timezone),
      counter.notes,
    ];
    return { counter, ground, needs: null, candidate, baseline, findings: findings.flat() };
  };

  const conflict = [counter, ...peers].flatMap((one) => {
    const own = one === counter ? span : baselineSpan;
    return contradiction({ ...slo, alerts: [] }, one, own, timezone) ?? [];
  });
  if (conflict[0]) return judgement('not_counted', conflict[0]);

  const ground = groundOf(comparison, limits);
  const isUncertain = otherReadings(slo, counter, peers).some(([own, others]) => {
    const other = groundOf(compare(own, others, boundaries, release), limits);
    return ground && VERDICT_ON[ground] !== VERDICT_ON[other ?? 'too_few_events'];
  });
  if (isUncertain) return judgement('not_counted', uncertainCounts([counter, ...peers], timezone));

  // Failures that were seen stand, whatever else is missing.
  if (ground === 'worse') return judgement(ground);
  // A quiet candidate is often silent, and its reader still needs to hear how much more it takes.
  if (lacking && (ground || lacking.code !== 'gone_silent')) return judgement('missing_data');
  if (sides.untried[0]) return judgement('not_tried', sides.untried[0]);
  if (ground) return judgement(ground);

  const { seconds, coveredSeconds } = counter.time(span);
  if (seconds === 0) return judgement('maintenance');
  const events = eventsNeeded(comparison, limits);
  if (events === undefined) return judgement('alike');
  const pace = candidate.total / (coveredSeconds || seconds);
  const needs = { events, seconds: pace > 0 ? Math.ceil(events / pace) : null };
  return { ...judgement('too_few_events'), needs };
}

/** The same group on the other side. A group that it lacks, such as a new pod, is held against all. */
function peersOf(
  { group }: WindowCounter,
  baseline: readonly WindowCounter[],
  span: Span,
): readonly WindowCounter[] {
  const same = baseline.filter((one) => labelsKey(one.group) === labelsKey(group));
  return same.some((one) => one.count(span).total > 0) ? same : baseline;
}

/** Both sides' counts, and when those of the baseline start. */
function compare(
  counter: WindowCounter,
  peers: readonly WindowCounter[],
  boundaries: readonly number[],
  { span, hasCanary }: Release,
): SideCounts & { readonly start: number } {
  const count = (interval: Span): Counts => sumCounts(peers.map((one) => one.count(interval)));
  const history = countIntervals(boundaries, { count });
  const usual = sinceLastChange(history.filter(({ end }) => hasCanary || end <= span.start));
  const both = { burst: burstSize(usual), isConcurrent: hasCanary };
  if (!hasCanary) {
    const start = usual[0]?.start ?? span.start;
    return { ...both, candidate: [counter.count(span)], baseline: usual, start };
  }
  // Rare scrapes leave a side's intervals empty, so each is joined to the next until both have events.
  const ends = [span.start];
  for (const end of boundaries.filter((time) => time > span.start)) {
    const open = { start: ends.at(-1) ?? end, end };
    if (end === span.end || (counter.count(open).total && count(open).total)) ends.push(end);
  }
  const shared = intervalsOf(ends);
  return {
    ...both,
    candidate: shared.map(counter.count),
    baseline: shared.map(count),
    start: span.start,
  };
}
