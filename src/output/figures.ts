/** Figures that may be unknown, as short texts. */
import { formatCount, formatPercent, formatSli } from '../model/numbers';

export const UNKNOWN = '–';

export function sliText(sli: number | null, target: number): string {
  return sli === null ? UNKNOWN : formatSli(sli, target);
}

export function percentText(share: number | null): string {
  return share === null ? UNKNOWN : formatPercent(share);
}

export function countText(count: number | null): string {
  return count === null ? UNKNOWN : formatCount(count);
}
