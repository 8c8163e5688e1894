/** The figures of a result as short texts, for the terminal and for Markdown. */
import { formatBurnRate, formatPercent } from '../../model/numbers';
import type { Result } from '../../model/result';
import { sliText, UNKNOWN } from '../figures';

export function sliCell({ sli, target }: Result): string {
  return sliText(sli, target);
}

export function budgetCell({ budget: { remaining } }: Result): string {
  if (remaining === null) return UNKNOWN;
  return formatPercent(remaining > -1 ? remaining : Number(remaining.toFixed(2)));
}

/** Empty where the SLO has no such window. */
export function burnCell({ windows, alerts }: Result, window: string): string {
  const rate = windows.find((one) => one.window === window)?.burnRate;
  if (rate === undefined) return '';
  if (rate === null) return UNKNOWN;
  const rule = alerts.find((alert) => alert.kind === 'burn_rate' && alert.window === window);
  return formatBurnRate(rate, rule?.threshold);
}

/** Rounded down, so that it never promises more time than there is. */
export function timeLeftCell({ budget: { hoursToExhaustion: hours } }: Result): string {
  if (hours === null) return UNKNOWN;
  if (hours === 0) return 'none';
  if (hours < 1 / 60) return '<1m';
  if (hours < 2) return `${Math.floor(hours * 60)}m`;
  if (hours < 72) return `${Math.floor(hours)}h`;
  return hours < 100 * 24 ? `${Math.floor(hours / 24)}d` : '>99d';
}
