/** From the counters of a release's two sides to the ground for a verdict on each group. */
import { aboutMember } from '../../core/engine/composite';
import { countIntervals, type Counts, sumCounts } from '../../core/engine/counts';
import { contradiction, gapsIn } from '../../core/engine/data-quality';
import { reread, stakeOf } from '../../core/engine/uncertainty';
import type { WindowCounter } from '../../core/engine/window-counter';
import { describeSpans, timeOf } from '../../core/model/calendar';
import { describeRoughly } from '../../core/model/duration';
import type { Matcher } from '../../core/model/indicator';
import { describeLabels, labelsKey } from '../../core/model/labels';
import type { Note } from '../../core/model/note';
import { complement } from '../../core/model/percent';
import { isOutage } from '../../core/model/result';
import type { Slo } from '../../core/model/slo';
import { listOf } from '../../core/model/text';
import { HOUR, mergeSpans, MINUTE, overlap, type Span } from '../../core/model/time';
import { intervalsOf } from '../../core/model/timeline';
import { burstSize, eventsNeeded, groundOf, type SideCounts, sinceLastChange } from './evidence';
import { type Ground, VERDICT_ON, type VerifiedResult } from './types';

/** What is compared with what, for one SLO. */
export interface Release {
  /** From the release to the instant that is judged. */
  readonly span: Span;
  readonly canary: readonly Matcher[];
  /** The baseline is other events of the same time, and not the time before. */
  readonly hasCanary: boolean;
  readonly baselineSpan: Span;
  /** The matchers of each part of the baseline. A canary shares no series with any, nor do they. */
  readonly baselineParts: readonly (readonly Matcher[])[];
  readonly boundaries: readonly number[];
  readonly maxBurn: number;
  readonly timezone?: string;
}

/** A counter for each group, between the release's boundaries. */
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

export function judgeRelease(slo: Slo, sides: Sides, release: Release): Judgement[] {
  const { span, hasCanary, boundaries } = release;
  const earlier = { start: boundaries[0] ?? span.start, end: span.start };
  const isNew = (counter: WindowCounter): boolean => counter.time(earlier).coveredSeconds === 0;
  const wasDown = ({ gaps }: WindowCounter): boolean =>
    gaps.some((gap) => isOutage(gap) && !gap.excluded && overlap(gap, span) > 0);
  const isIdle = (counter: WindowCounter): boolean =>
    counter.countAll(span).total === 0 && !wasDown(counter);
  const hasEnded = (counter: WindowCounter): boolean =>
    isIdle(counter) || (silenceOf(slo, counter, release) !== undefined && !wasDown(counter));

  // A group without events on either side has nothing to say.
  const busy = sides.candidate.filter((one) => !isIdle(one) || one.count(earlier).total > 0);
  const judged = busy.length > 0 ? busy : sides.candidate;
  const all = judged.map((one) => judgeGroup(slo, one, sides, release, judged.length));

  // Where groups are pods or versions, a rollout replaces them, and the old ones cannot hold it up.
  const isReplacing = !hasCanary && judged.some((one) => isNew(one) && !hasEnded(one));
  const replaced = all.filter(({ counter, ground }) => {
    return isReplacing && ground !== 'worse' && !isNew(counter) && hasEnded(counter);
  });
  const names = replaced.map(({ counter }) => describeLabels(counter.group));
  const message = `New, while these groups ended: ${listOf(names, 3)}.`;
  const note: Note = { code: 'groups_replaced', message };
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
  const { span, baselineSpan, maxBurn, timezone } = release;
  const limits = { target: slo.target, maxBurn, groups };
  const peers = peersOf(counter, sides.baseline, baselineSpan);
  const comparison = compare(counter, peers, release);
  const candidate = { ...span, ...sumCounts(comparison.candidate) };
  const baseline = { ...baselineSpan, start: comparison.start, ...sumCounts(comparison.baseline) };
  const lacking = missingData(slo, counter, release) ?? sides.blindSpot;
  const others = [...sides.untried, ...gapsIn(slo, counter, span, timezone), ...counter.notes];
  const judgement = (ground: Ground, cause = lacking): Judgement => {
    const findings = cause ? [cause, ...others] : others;
    return { counter, ground, needs: null, candidate, baseline, findings };
  };

  const conflict = [counter, ...peers].flatMap((one) => {
    const own = one === counter ? span : baselineSpan;
    return contradiction({ ...slo, alerts: [] }, one, own, timezone) ?? [];
  });
  if (conflict[0]) return judgement('not_counted', conflict[0]);

  const ground = groundOf(comparison, limits);
  // Both sides' uncertain samples are read the other way: most against the release, and most for it.
  const uncertainties = [counter, ...peers].flatMap((one) => one.uncertainties);
  const read = (one: WindowCounter, asWorse: boolean): WindowCounter =>
    reread(slo, one, ({ total, bad }) => bad > total * complement(slo.target) === asWorse);
  const changesVerdict = (isWorse: boolean): boolean => {
    const otherSide = peers.map((one) => read(one, !isWorse));
    const other = groundOf(compare(read(counter, isWorse), otherSide, release), limits);
    return ground !== undefined && VERDICT_ON[ground] !== VERDICT_ON[other ?? 'too_few_events'];
  };
  const [decisive] = uncertainties.sort((a, b) => stakeOf(b) - stakeOf(a));
  if (decisive && [true, false].some(changesVerdict)) {
    const { series, time, situation, remedy } = decisive;
    const message = `The verdict turns on an uncertain count, in ${series} at ${timeOf(time, timezone)}. ${situation} ${remedy}`;
    return judgement('not_counted', { code: 'uncertain_counts', message });
  }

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
  { span, hasCanary, boundaries }: Release,
): SideCounts & { readonly start: number } {
  const count = (interval: Span): Counts => sumCounts(peers.map((one) => one.count(interval)));
  const history = countIntervals(boundaries, { count });
  const usual = sinceLastChange(history.filter(({ end }) => hasCanary || end <= span.start));
  const start = hasCanary ? span.start : (usual[0]?.start ?? span.start);
  const both = { burst: burstSize(usual), isConcurrent: hasCanary, start };
  if (!hasCanary) return { ...both, candidate: [counter.count(span)], baseline: usual };

  // Rare scrapes leave a side's intervals empty, so each is joined to the next until both have events.
  const ends = [span.start];
  for (const end of boundaries.filter((time) => time > span.start)) {
    const open = { start: ends.at(-1) ?? end, end };
    if (end === span.end || (counter.count(open).total && count(open).total)) ends.push(end);
  }
  const shared = intervalsOf(ends);
  return { ...both, candidate: shared.map(counter.count), baseline: shared.map(count) };
}

/** Why the counts may leave out the candidate's worst moments: it is down or silent, or it was. */
function missingData(slo: Slo, counter: WindowCounter, release: Release): Note | undefined {
  const { span, timezone } = release;
  if (counter.members.length > 0) {
    return counter.members.flatMap((member) => {
      const finding = missingData(member.slo, member.counter, release);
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

  const silence = silenceOf(slo, counter, release);
  if (silence) {
    const message =
      `There have been no events for ${describeRoughly(silence)}. The service may be down ` +
      'or get no traffic; if samples only arrive late, use --delay.';
    return { code: 'gone_silent', message };
  }
  const lost = counter.gaps.filter(
    (gap) => overlap(gap, span) > 0 && !gap.keptCounting && !gap.excluded && !gap.expected,
  );
  if (lost.length === 0) return undefined;
  const message =
    `There were no samples ${describeSpans(mergeSpans(lost), timezone)}, and what failed in that ` +
    'time is unknown. To judge only the time after it, move --since.';
  return { code: 'lost_events', message };
}

/** Two scrapes at the usual longest interval. */
const LEAST_SILENCE = 2 * MINUTE;

/**
 * Seconds since the last event, when that is over twice the longest pause before. A candidate that
 * hangs, has lost its traffic or has late samples looks like this long before it is stale.
 */
function silenceOf(slo: Slo, counter: WindowCounter, release: Release): number | undefined {
  const { end } = release.span;
  const busy = intervalsOf(release.boundaries).filter((one) => counter.countAll(one).total > 0);
  const pauses = busy.slice(1).map((one, i) => one.end - (busy[i]?.end ?? one.start));
  const silence = end - (busy.at(-1)?.end ?? end);
  const usual = slo.staleAfter > HOUR ? slo.staleAfter : 2 * Math.max(0, ...pauses);
  return silence >= Math.max(LEAST_SILENCE, usual) ? silence : undefined;
}
