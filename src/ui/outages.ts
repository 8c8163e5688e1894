/** Gaps and outages in words. */
import { formatCount } from '../core/model/numbers';
import type { GapResult, Result } from '../core/model/result';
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
