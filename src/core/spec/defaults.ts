import type * as z from 'zod';
import { mapping, oneOrMany, parsed, word } from '../document/fields';
import { parseTarget } from '../model/percent';
import { nominalLength } from '../model/period';
import type { BurnRateRule, Period, Severity } from '../model/slo';
import { DAY, HOUR, MINUTE } from '../model/time';
import { PAGING_KEYS } from './paging';
import {
  budgetBasis,
  budgetPeriod,
  counts,
  labelBindings,
  lookback,
  outcomes,
  resultLabels,
  selector,
  timezone,
  whenAbsent,
  whenDown,
} from './values';

const metric = selector.optional();

/** The `defaults:` block of the config file. A spec's own keys win over it. */
export const defaultsSchema = mapping({
  source: mapping({
    metrics: mapping({
      http_status: metric,
      latency: metric,
      records: metric,
      jobs: metric,
      experience: metric,
      experience_apdex: metric,
    }).optional(),
    labels: labelBindings.optional(),
    outcomes: outcomes.optional(),
    stale_after: lookback.optional(),
    counts: counts.optional(),
    when_down: whenDown.optional(),
    when_absent: whenAbsent.optional(),
  }).optional(),
  target: mapping({
    success_rate: parsed(parseTarget, 'invalid_target').optional(),
    budget_period: budgetPeriod.optional(),
    budget_basis: budgetBasis.optional(),
    timezone: timezone.optional(),
  }).optional(),
  labels: resultLabels.optional(),
  ...PAGING_KEYS,
  notification: oneOrMany(word).optional(),
});

const DEFAULT_PERIOD: Period = { kind: 'rolling', length: 30 * DAY, timezone: 'UTC' };
export const DEFAULT_STALE_AFTER = 15 * MINUTE;

export type Tier = readonly [Severity, window: number, shortWindow: number, budgetPercent: number];

const TIERS: readonly Tier[] = [
  ['critical', HOUR, 5 * MINUTE, 2],
  ['critical', 6 * HOUR, 30 * MINUTE, 5],
  ['warning', DAY, 2 * HOUR, 10],
  ['warning', 3 * DAY, 6 * HOUR, 10],
];

export function defaultPeriod({ target }: SpecDefaults): Period {
  const timezone = target?.timezone ?? DEFAULT_PERIOD.timezone;
  return { ...(target?.budget_period ?? DEFAULT_PERIOD), timezone };
}

/** Each rule fires when its long window has spent its share of the budget. */
export function tierAlerts(period: Period, tiers = TIERS): BurnRateRule[] {
  const length = nominalLength(period);
  return tiers
    .filter(([, window]) => window <= length)
    .map(([severity, window, shortWindow, budgetPercent]) => ({
      kind: 'burn_rate',
      severity,
      window,
      shortWindow,
      threshold: (budgetPercent * length) / (100 * window),
      notify: [],
    }));
}

export function defaultAlerts(period: Period): BurnRateRule[] {
  return tierAlerts(period).map((rule) => ({ ...rule, threshold: Math.max(1, rule.threshold) }));
}

export type SpecDefaults = z.output<typeof defaultsSchema>;
