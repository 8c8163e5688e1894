/** The keys that a spec shares with the config's `defaults`, and what applies if both are silent. */
import * as z from 'zod';
import {
  choice,
  defined,
  labels,
  mapping,
  oneOrMany,
  optional,
  parsed,
  text,
  word,
} from '../document/fields';
import { isLink, runbookIn } from '../model/paging';
import { parseTarget } from '../model/percent';
import { nominalLength } from '../model/period';
import type { BurnRateRule, Period, Severity, Slo } from '../model/slo';
import { DAY, HOUR, MINUTE } from '../model/time';
import { budgetPeriod, checkListsApart, labelName, lookback, selector, timezone } from './values';

const outcomes = oneOrMany(text).optional();

export const counterKeys = {
  labels: optional(
    z.record(z.string(), labelName),
    'The label behind each key of the spec, such as http_status: code.',
  ),
  outcomes: optional(
    mapping({ success: outcomes, error: outcomes, excluded: outcomes }).check(checkListsApart),
    'The values of the outcome label, by what they mean.',
  ),
};

export const dataKeys = {
  stale_after: optional(lookback, 'Data older than this gives no_data. Default: 15m.'),
  counts: optional(
    choice(['cumulative', 'per_push']),
    "per_push when each push holds one run's own counts. Default: cumulative.",
  ),
  when_down: optional(
    choice(['bad', 'ignore']),
    'bad charges the time with every target down. Default: bad for requests and latency, else ignore.',
  ),
  when_absent: optional(
    choice(['no_data', 'idle', 'bad']),
    'What it means that there is no target at all. Default: no_data.',
  ),
};

export const periodKeys = {
  budget_period: budgetPeriod.optional().meta({
    description: 'Default: 30 days rolling.',
    examples: ['30 days rolling', '4w', 'calendar week', 'calendar month', 'calendar quarter'],
  }),
  budget_basis: optional(
    choice(['so_far', 'projected']),
    "For a calendar period: the budget is that of the whole period's expected traffic (projected, the default), or of the events so far.",
  ),
  timezone: optional(timezone, 'For calendar periods and local times. Default: UTC.'),
};

const link = parsed<string>((input) => {
  const value = input.trim();
  if (isLink(value)) return { value };
  const fix = 'Write it like https://wiki.example.com/checkout. Other text goes under annotations.';
  return { problem: { message: 'this is not an http or https link', fix } };
});

export const pagingKeys = {
  labels: optional(labels, 'For filters and roll-ups, such as team: payments.'),
  owner: optional(word, 'Who answers for it. Alerts carry it as the label owner.'),
  runbook: optional(link, 'A link to what to do when it alerts.'),
  annotations: optional(labels, 'Further text on its alerts, such as a dashboard link.'),
  notification: optional(oneOrMany(word), 'Receivers of slo.config.yaml to tell.'),
};

const metric = selector.optional();
const metrics = mapping({
  http_status: metric,
  latency: metric,
  records: metric,
  jobs: metric,
  experience: metric,
  experience_apdex: metric,
}).optional();
const target = parsed(parseTarget, 'invalid_target').optional();

/** The `defaults:` block of the config file. A spec's own keys win over it. */
export const defaultsSchema = mapping({
  source: mapping({ metrics, ...counterKeys, ...dataKeys }).optional(),
  target: mapping({ success_rate: target, ...periodKeys }).optional(),
  ...pagingKeys,
});

export type SpecDefaults = z.output<typeof defaultsSchema>;

export const DEFAULT_STALE_AFTER = 15 * MINUTE;

export type Tier = readonly [Severity, window: number, shortWindow: number, budgetPercent: number];

const TIERS: readonly Tier[] = [
  ['critical', HOUR, 5 * MINUTE, 2],
  ['critical', 6 * HOUR, 30 * MINUTE, 5],
  ['warning', DAY, 2 * HOUR, 10],
  ['warning', 3 * DAY, 6 * HOUR, 10],
];

export function defaultPeriod({ target = {} }: SpecDefaults): Period {
  const { budget_period = { kind: 'rolling', length: 30 * DAY }, timezone = 'UTC' } = target;
  return { ...budget_period, timezone };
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

/** What a file says of an SLO, in any format. */
export type Draft<I = Slo['indicator']> = Partial<Omit<Slo, 'indicator'>> &
  Pick<Slo, 'id' | 'format' | 'location' | 'target'> & { readonly indicator: I };

export function withDefaults<I>(
  draft: Draft<I>,
  defaults: SpecDefaults,
): Omit<Slo, 'indicator'> & { readonly indicator: I } {
  const { period = defaultPeriod(defaults) } = draft;
  const annotations = { ...defaults.annotations, ...draft.annotations };
  return defined({
    name: draft.id,
    groupBy: [],
    staleAfter: defaults.source?.stale_after ?? DEFAULT_STALE_AFTER,
    whenDown: defaults.source?.when_down,
    whenAbsent: defaults.source?.when_absent,
    maintenance: [],
    businessHours: [],
    categories: [],
    alerts: defaultAlerts(period),
    minimumEvents: 0,
    notify: defaults.notification ?? [],
    documentation: [],
    notes: [],
    ...defined(draft),
    period,
    labels: { ...defaults.labels, ...draft.labels },
    // The label `owner` and the usual runbook annotations stand in for keys that are left out.
    owner: [draft, defaults].map((one) => one.owner ?? one.labels?.owner).find(Boolean),
    runbook: [draft, defaults]
      .map((one) => one.runbook ?? runbookIn(one.annotations))
      .find(Boolean),
    ...(Object.keys(annotations).length > 0 && { annotations }),
  });
}
