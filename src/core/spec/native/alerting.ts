import * as z from 'zod';
import {
  choice,
  defined,
  labels,
  oneOrMany,
  optional,
  parsed,
  parsePositiveNumber,
  reject,
  text,
  wholeNumber,
  word,
} from '../../document/fields';
import { formatDuration } from '../../model/duration';
import { parsePositiveShare } from '../../model/percent';
import type { AlertRule, BurnRateRule, ErrorRateRule, Period } from '../../model/slo';
import { MINUTE } from '../../model/time';
import { defaultAlerts, pagingKeys } from '../defaults';
import { block } from '../prose';
import { lookback, parseWindow, selector, severityOf } from '../values';
import { conditionKeys, conditionOf } from './conditions';
import type { Objective } from './target';

const NONE = /^\s*(none|off|false)\s*$/i;
const SHORTEST_DEFAULT = 5 * MINUTE;

const alertLabels = labels.check((context) => {
  for (const [name, key] of Object.entries({ alertname: 'alert_name', slo: 'id' })) {
    if (!Object.hasOwn(context.value, name)) continue;
    const [message, fix] = [`the label ${name} cannot be set here`, `It comes from "${key}".`];
    reject(context, { code: 'conflict', message, fix, onKey: true }, [name]);
  }
});

const wait = parsed((input) => parseWindow(input, 0), 'invalid_duration');

/** Of one rule, or of all. */
const routingKeys = {
  notification: pagingKeys.notification,
  alert_name: optional(word, 'The alertname, in place of SloBudgetBurn and its like.'),
  for: optional(wait, 'How long a rule fires before anyone is paged.'),
  labels: optional(alertLabels, 'Labels of its alerts, for routing.'),
};

const common = {
  severity: choice(['critical', 'warning', 'page', 'ticket']).default('critical'),
  name: text.optional(),
  ...routingKeys,
  annotations: optional(labels, 'Annotations of its alert.'),
};

type Common = Omit<ErrorRateRule, 'kind' | 'window' | 'threshold'>;

/** `page` and `ticket` stay the alert's label, since that is what the user's routes match. */
function commonOf(keys: z.output<z.ZodObject<typeof common>>): Common {
  const { notification: notify = [], alert_name: alertName, for: holdFor, annotations } = keys;
  const severity = severityOf(keys.severity) ?? 'critical';
  const routing =
    severity === keys.severity ? keys.labels : { severity: keys.severity, ...keys.labels };
  return defined({ severity, notify, alertName, holdFor, routing, annotations });
}

const shortWindow = parsed<number | null>(
  (input) => (NONE.test(input) ? { value: null } : parseWindow(input)),
  'invalid_duration',
);

/** `14.4`, or `14.4x`. */
const burnRate = parsed((input) => parsePositiveNumber(input.replace(/\s?[x×]$/i, '')));

const burnRateRule = block({
  window: lookback.describe('The long window.'),
  short_window: optional(shortWindow, 'Default: a twelfth, at least 5m. Or none.'),
  burn_rate_threshold: burnRate.describe('How many times faster than the budget allows.'),
  ...common,
}).transform((keys, context): BurnRateRule => {
  const { window, burn_rate_threshold: threshold } = keys;
  const twelfth = Math.max(SHORTEST_DEFAULT, Math.round(window / 12));
  const { short_window: short = window < SHORTEST_DEFAULT ? null : twelfth } = keys;
  if (short !== null && short > window) {
    const message = `the short window is longer than the window of ${formatDuration(window)}`;
    const fix = 'Swap the two: "window" is the long one.';
    reject(context, { code: 'conflict', message, fix }, ['short_window']);
  }
  return { kind: 'burn_rate', window, shortWindow: short, threshold, ...commonOf(keys) };
});

const noRules = parsed<BurnRateRule[]>((input) => {
  if (NONE.test(input)) return { value: [] };
  const fix = 'Write a list of rules, or none. Without this key, the default rules apply.';
  return { problem: { message: `"${input}" is not a list of rules`, fix } };
});

const errorRateRule = block({
  error_rate_threshold: parsed(parsePositiveShare).describe('A share of events, such as 0.1%.'),
  window: lookback,
  ...common,
}).transform(({ error_rate_threshold: threshold, window, ...keys }): ErrorRateRule => {
  return { kind: 'rate_based', window, threshold, ...commonOf(keys) };
});

/** An event must still be in the window at the next run of a ten-minute cron, even a late one. */
const IMMEDIATE_WINDOW = 15 * MINUTE;

const immediateAlert = z.preprocess(
  (input) => (typeof input === 'string' ? { condition: input } : input),
  block({
    ...conditionKeys,
    metric: optional(selector, 'A counter of it. Any event fires the alert.'),
    window: lookback.default(IMMEDIATE_WINDOW).describe('How long an event keeps it firing.'),
    ...common,
  }).transform((keys, context) => {
    return { ...conditionOf(keys, context), window: keys.window, ...commonOf(keys) };
  }),
);

export const alertingSchema = block({
  burn_rate_alerts: optional(
    z.union([oneOrMany(burnRateRule), noRules]),
    'Rules in place of the four default ones, or none.',
  ),
  rate_based: optional(oneOrMany(errorRateRule), 'Rules on the plain error rate.'),
  immediate_alerts: optional(oneOrMany(immediateAlert), 'Rules on single events.'),
  minimum_request_count: optional(
    wholeNumber,
    'A rule is held back while its window has fewer events.',
  ),
  ...routingKeys,
});

/** Rate-based and immediate rules do not depend on the target, so tiers do not repeat them. */
export function alertsOf(
  alerting: z.output<typeof alertingSchema>,
  { hasAlerts, tier }: Objective,
  isMain: boolean,
  period: Period,
): AlertRule[] {
  const { rate_based = [], immediate_alerts = [] } = alerting;
  const burnRates = hasAlerts ? (alerting.burn_rate_alerts ?? defaultAlerts(period)) : [];
  const onRatios = [...burnRates, ...(isMain || !tier ? rate_based : [])];
  // An alert that names no metric cannot fire, and gives only the `unmeasured` note.
  const onEvents = immediate_alerts.flatMap(({ selector, ...rule }): AlertRule[] =>
    selector && isMain ? [{ kind: 'immediate', selector, ...rule }] : [],
  );
  // A single event fires an immediate alert, and a wait meant for the others could outlast it.
  const held = onRatios.map((rule) => ({ holdFor: alerting.for || undefined, ...rule }));
  return [...held, ...onEvents].map((rule) => defined({ alertName: alerting.alert_name, ...rule }));
}
