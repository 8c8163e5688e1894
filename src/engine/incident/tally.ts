import type { Span } from '../../model/time';
import type { Counts } from '../counts';

/** A span of time with its events. */
export type Slice = Span & Counts;

export function pooled(tallies: readonly Counts[]): Counts {
  let [total, bad] = [0, 0];
  for (const tally of tallies) {
    total += tally.total;
    bad += tally.bad;
  }
  return { total, bad };
}

/** 0 without events. */
export function ratioOf({ total, bad }: Counts): number {
  return total > 0 ? Math.min(1, Math.max(0, bad / total)) : 0;
}

/**
 * How much better two error ratios explain two tallies than one does, as a log-likelihood ratio.
 * Chance alone exceeds `x` less than once in `e^x` tries, also with only a handful of events.
 */
export function evidenceOfDifference(a: Counts, b: Counts): number {
  return logLikelihood(a) + logLikelihood(b) - logLikelihood(pooled([a, b]));
}

function logLikelihood(tally: Counts): number {
  const ratio = ratioOf(tally);
  if (ratio === 0 || ratio === 1) return 0;
  return tally.total * (ratio * Math.log(ratio) + (1 - ratio) * Math.log1p(-ratio));
}
