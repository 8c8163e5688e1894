/**
 * Sequential tests on error counts, after Lindon and Malek, "Anytime-Valid Inference for Multinomial
 * Count Data". Evidence is a mean of likelihood ratios. Where there is nothing to find, it reaches
 * `x` less than once in `x` releases, however often it is looked at.
 */
import { badShare, type Counts, logLikelihoodRatio, sumCounts } from '../../core/engine/counts';
import { sum } from '../../core/model/collections';
import { complement } from '../../core/model/percent';
import type { Ground } from './types';

export interface SideCounts {
  readonly candidate: readonly Counts[];
  readonly baseline: readonly Counts[];
  /** Entry `i` of both sides is the same interval of time. */
  readonly isConcurrent: boolean;
  /** How many errors come at once, as `burstSize` saw it. Undefined when it could not tell. */
  readonly burst?: number;
}

export interface Limits {
  readonly target: number;
  readonly maxBurn: number;
  /** Any group that fails fails its SLO, so they share its chance of a false alarm. */
  readonly groups: number;
}

/** A verdict is wrong at most once in this many releases. */
const ODDS = 100;

/** The alternatives: how many times more often one side fails than the other. */
const DIFFERENCES = [1.5, 2, 4, 8, 32];
/** A limit is known exactly, so a small distance from it can be told too. */
const ABOVE = [1.1, ...DIFFERENCES];
const BELOW = ABOVE.map((factor) => 1 / factor);

/** Errors that come together, as from one client's retries, are allowed for up to this many. */
const LARGEST_BURST = 10;
const ENOUGH_TO_SEE_BURSTS = { bad: 20, intervals: 10 };

/** What the counts show beyond chance, if anything. */
export function groundOf(comparison: SideCounts, limits: Limits): Ground | undefined {
  const { candidate, baseline, burst, isConcurrent } = comparison;
  const allowed = complement(limits.target);

  // Before a release is failed, errors are taken to come in bursts until the baseline shows that
  // they do not. Even then the candidate is forgiven one, which the baseline may not have had yet.
  const cautious = burst ?? LARGEST_BURST;
  const charged = withoutBurst(candidate, LARGEST_BURST - cautious);

  const isWorse = (a: readonly Counts[], b: readonly Counts[], odds: number): boolean =>
    evidenceOfWorse([sumCounts(a)], [sumCounts(b)], cautious) >= odds &&
    // The side that is scraped first shows the start of a shared outage first, so the difference
    // must also hold against the other's next interval.
    (!isConcurrent ||
      [b, b.slice(1)].every((other) => evidenceOfWorse(a, other, cautious) >= odds));

  const isOverspending = evidenceOfRatio(charged, allowed, ABOVE, cautious) >= ODDS * limits.groups;
  if (isOverspending && sumCounts(baseline).total === 0) return 'no_baseline';
  if (isOverspending && isWorse(charged, baseline, ODDS * limits.groups)) return 'worse';

  // There are two ways to pass, so each gets half of the chance to be wrong.
  const limit = Math.min(1, allowed * limits.maxBurn);
  if (evidenceOfRatio(candidate, limit, BELOW, burst ?? 1) >= 2 * ODDS) return 'below_max_burn';
  return isWorse(baseline, candidate, 2 * ODDS) ? 'better' : undefined;
}

/** In each trial, a hit has this chance if there is nothing to find. */
interface Trials {
  readonly hits: number;
  readonly count: number;
  readonly chance: number;
}

/** That the odds of a hit are multiplied by one of `factors`. A burst counts as one observation. */
function evidence(all: readonly Trials[], factors: readonly number[], burst: number): number {
  const logRatio = (factor: number, { hits, count, chance }: Trials): number =>
    hits * Math.log(factor) - count * Math.log1p((factor - 1) * chance);
  const ratios = factors.map((factor) =>
    Math.exp(sum(all.map((trials) => logRatio(factor, trials))) / burst),
  );
  return sum(ratios) / factors.length;
}

/** That the error ratio is above or below `ratio`. */
function evidenceOfRatio(
  side: readonly Counts[],
  ratio: number,
  factors: readonly number[],
  burst: number,
): number {
  const { bad, total } = sumCounts(side);
  return evidence([{ hits: bad, count: total, chance: ratio }], factors, burst);
}

/**
 * That `a` fails more often than `b`. If they are alike, the chance that a failure is `a`'s is its
 * share of the traffic in that interval, whatever the outage around both.
 */
function evidenceOfWorse(a: readonly Counts[], b: readonly Counts[], burst: number): number {
  const trials = a.flatMap(({ total, bad }, i) => {
    const other = b[i];
    if (!other?.total) return [];
    return { hits: bad, count: bad + other.bad, chance: total / (total + other.total) };
  });
  return evidence(trials, DIFFERENCES, burst);
}

function withoutBurst(side: readonly Counts[], size: number): Counts[] {
  const most = Math.max(...side.map(({ bad }) => bad));
  const worst = side.findIndex(({ bad }) => bad === most);
  return side.map((one, i) => (i === worst ? { ...one, bad: Math.max(0, most - size) } : one));
}

/** The variance of the errors in an interval over their mean, which is 1 for independent ones. */
export function burstSize(intervals: readonly Counts[]): number | undefined {
  const busy = intervals.filter(({ total }) => total > 0);
  const all = sumCounts(busy);
  const squares = sum(busy.map(({ total, bad }) => (bad - total * badShare(all)) ** 2));
  const size = Math.min(LARGEST_BURST, Math.max(1, all.bad > 0 ? squares / all.bad : 1));
  const isSure =
    all.bad >= ENOUGH_TO_SEE_BURSTS.bad * size && busy.length >= ENOUGH_TO_SEE_BURSTS.intervals;
  if (isSure) return size;
  // A few bursts show that there are bursts, but not how large they get.
  return size > 2 ? LARGEST_BURST : undefined;
}

/**
 * The intervals since the error ratio last changed beyond chance. An incident that ended before the
 * release must not excuse it, and one that had just begun must not be blamed on it.
 */
export function sinceLastChange<T extends Counts>(intervals: readonly T[]): readonly T[] {
  const all = sumCounts(intervals);
  let earlier: Counts = { total: 0, bad: 0 };
  const changes = intervals.map((interval) => {
    const later = { total: all.total - earlier.total, bad: all.bad - earlier.bad };
    const change = logLikelihoodRatio(earlier, later);
    earlier = sumCounts([earlier, interval]);
    return change;
  });
  const largest = Math.max(...changes);
  const isChance = largest < LARGEST_BURST * Math.log(ODDS * Math.max(1, intervals.length));
  return isChance ? intervals : sinceLastChange(intervals.slice(changes.indexOf(largest)));
}

/** How far to look ahead: a thousand times the events so far, or further while few have failed. */
const FARTHEST = { factor: 1000, events: 1e8 };

/** The further events for a verdict, if the candidate goes on as it is. Undefined if none will do. */
export function eventsNeeded(comparison: SideCounts, limits: Limits): number | undefined {
  const [own, other] = [sumCounts(comparison.candidate), sumCounts(comparison.baseline)];
  const start = own.total > 0 ? own : { total: 1, bad: 0 };
  const times = (factor: number, { total, bad }: Counts): Counts[] => [
    { total: total * factor, bad: bad * factor },
  ];
  const farthest = start.bad < LARGEST_BURST ? FARTHEST.events / start.total : FARTHEST.factor;
  for (let factor = 1.1; factor <= farthest; factor *= 1.1) {
    const candidate = times(factor, start);
    const baseline = times(comparison.isConcurrent ? factor : 1, other);
    if (groundOf({ ...comparison, candidate, baseline, isConcurrent: false }, limits)) {
      return Number(Math.ceil(start.total * factor - own.total).toPrecision(2));
    }
  }
  return undefined;
}
