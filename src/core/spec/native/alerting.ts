import * as z from 'zod';
import {
  choice,
  oneOrMany,
  optional,
  parsed,
  positiveNumber,
  reject,
  text,
  wholeNumber,
  word,
} from '../../document/fields';
import { formatDuration } from '../../model/duration';
import { parsePositiveShare } from '../../model/percent';
import type { BurnRateRule, ErrorRateRule, ImmediateRule } from '../../model/slo';
import { MINUTE } from '../../model/time';
import type { Report } from '../binding';
import { annotations } from '../paging';
import { block } from '../prose';
import { lookback, parseWindow, resultLabels, selector } from '../values';
import { conditionKeys, conditionOf } from './conditions';

const NONE = /^\s*(none|off|false)\s*$/i;
const SHORTEST_DEFAULT = 5 * MINUTE;

const wait = parsed(
  (input) => (/^\s*0[smh]?\s*$/.test(input) ? { value: 0 } : parseWindow(input, 1)),
  'invalid_duration',
);

const notification = optional(oneOrMany(word), 'Receivers of slo.config.yaml to tell.');

const SEVERITIES = {
  critical: 'critical',
  page: 'critical',
  warning: 'warning',
  ticket: 'warning',
} as const;

const alertLabels = resultLabels.check((context) => {
  for (const [name, key] of Object.entries({ alertname: 'alert_name', slo: 'id' })) {
    if (!Object.hasOwn(context.value, name)) continue;
    const [message, fix] = [`the label ${name} cannot be set here`, `It comes from "${key}".`];
    reject(context, { code: 'conflict', message, fix, onKey: true }, [name]);
  }
});

const alertName = optional(word, 'The alertname, in place of SloBudgetBurn and its like.');
const holdFor = optional(wait, 'How long a rule fires before anyone is paged.');

const common = {
  severity: choice(['critical', 'warning', 'page', 'ticket']).default('critical'),
  notification,
  name: text.optional(),
  alert_name: alertName,
  for: holdFor,
  labels: optional(alertLabels, 'Labels of its alert, for routing.'),
  annotations: optional(annotations, 'Annotations of its alert.'),
};

type Common = Omit<ErrorRateRule, 'kind' | 'window' | 'threshold'>;

/** `page` and `ticket` stay the alert's label, since that is what the user's routes match. */
function commonOf(keys: z.output<z.ZodObject<typeof common>>): Common {
  const severity = SEVERITIES[keys.severity];
  const routing = {
    ...(severity !== keys.severity && { severity: keys.severity }),
    ...keys.labels,
  };
  return {
    severity,
    notify: keys.notification ?? [],
    ...(keys.alert_name && { alertName: keys.alert_name }),
    ...(keys.for !== undefined && { holdFor: keys.for }),
    ...(Object.keys(routing).length > 0 && { routing }),
    ...(keys.annotations && { annotations: keys.annotations }),
  };
}

const shortWindow = parsed<number | null>(
  (input) => (NONE.test(input) ? { value: null } : parseWindow(input)),
  'invalid_duration',
);

function defaultShortWindow(window: number): number | null {
  return window < SHORTEST_DEFAULT ? null : Math.max(SHORTEST_DEFAULT, Math.round(window / 12));
}

const burnRateRule = block({
  window: lookback.describe('The long window.'),
  short_window: optional(shortWindow, 'Default: a twelfth, at least 5m. Or none.'),
  burn_rate_threshold: z
    .preprocess(
      (input) => (typeof input === 'string' ? input.replace(/\s?[x×]$/i, '') : input),
      positiveNumber,
    )
    .describe('How many times faster than the budget allows.'),
  ...common,
}).transform((keys, context): BurnRateRule => {
  const { window, short_window: short = defaultShortWindow(window) } = keys;
  if (short !== null && short > window) {
    const message = `the short window is longer than the window of ${formatDuration(window)}`;
    const fix = 'Swap the two: "window" is the long one.';
    reject(context, { code: 'conflict', message, fix }, ['short_window']);
  }
  const threshold = keys.burn_rate_threshold;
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

/** An alert that names no metric cannot fire, and is kept only for the `unmeasured` note. */
type ImmediateAlert = Omit<ImmediateRule, 'selector'> & Partial<Pick<ImmediateRule, 'selector'>>;

/** An event must still be in the window at the next run of a ten-minute cron, even a late one. */
const IMMEDIATE_WINDOW = 15 * MINUTE;

const immediateAlert = z.preprocess(
  (input) => (typeof input === 'string' ? { condition: input } : input),
  block({
    ...conditionKeys,
    metric: optional(selector, 'A counter of it. Any event fires the alert.'),
    window: lookback.default(IMMEDIATE_WINDOW).describe('How long an event keeps it firing.'),
    ...common,
  }).transform((keys, context): ImmediateAlert => {
    return {
      kind: 'immediate',
      ...conditionOf(keys, context),
      window: keys.window,
      ...commonOf(keys),
    };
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
  notification,
  alert_name: alertName,
  for: holdFor,
  labels: optional(alertLabels, 'Labels of every alert, for routing.'),
});

export type Alerting = z.output<typeof alertingSchema>;

export function immediateRules({ immediate_alerts = [] }: Alerting): ImmediateRule[] {
  return immediate_alerts.flatMap(({ selector: counter, ...rule }) =>
    counter ? [{ ...rule, selector: counter }] : [],
  );
}

/** A composite reads no metric of its own, so such a rule could never fire. */
export function refuseImmediateRules({ immediate_alerts = [] }: Alerting, report: Report): void {
  immediate_alerts.forEach((alert, index) => {
    if (alert.selector === undefined) return;
    const [message, fix] = [
      'a composite has no immediate alerts of its own',
      'Set it on a member.',
    ];
    report(['alerting', 'immediate_alerts', index, 'metric'], { code: 'conflict', message, fix });
  });
}
