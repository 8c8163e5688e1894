import { Duration } from 'luxon';
import * as z from 'zod';
import { duration, flag, labels, oneOrMany, text, word } from '../../document/fields';
import type { Place } from '../../document/place';
import { groupBy } from '../../model/collections';
import { WINDOW } from '../../model/indicator';
import type { Labels } from '../../model/labels';
import { nominalLength } from '../../model/period';
import type { BurnRateRule, Period } from '../../model/slo';
import { MINUTE, WEEK } from '../../model/time';
import { queryTerm } from '../../promql/build';
import { byClause, formatSelector } from '../../promql/selector';
import { observations, slowerThan } from '../kinds/latency';
import { budgetPeriod, labelName, selector, severityOf } from '../values';
import { type ImportedSlo, type Measured, type Reader, target, warnOfMisplaced } from './imported';
import { fromSelectors } from './measures';

const alertingShape = z.object({
  burnrates: flag.optional(),
  disabled: flag.optional(),
  absent: flag.optional(),
  name: text.optional(),
  absentName: text.optional(),
  severities: labels.optional(),
});
const objectShape = z.object({
  metadata: z.object({
    name: word,
    namespace: word.optional(),
    labels: labels.optional(),
    annotations: labels.optional(),
  }),
  spec: z.object({
    description: text.optional(),
    target: target('percent'),
    window: budgetPeriod.optional(),
    indicator: z.object({}),
    alerting: alertingShape.optional(),
  }),
});

const metric = z.object({ metric: selector });
const grouping = oneOrMany(labelName).default([]);
const indicatorShape = z.object({
  ratio: z.object({ errors: metric, total: metric, grouping }).optional(),
  latency: z.object({ success: metric, total: metric, grouping }).optional(),
  latencyNative: z.object({ latency: duration, total: metric, grouping }).optional(),
  bool_gauge: z.object({ metric: selector, grouping }).optional(),
});
type Kinds = z.output<typeof indicatorShape>;

/** The period is divided by the last three numbers to give the two windows and the `for`. */
const TIERS = [
  ['fastBurn', 'critical', 14, 672, 8064, 20160],
  ['mediumBurn', 'critical', 7, 112, 1344, 2688],
  ['slowBurn', 'warning', 2, 28, 336, 672],
  ['longTermBurn', 'warning', 1, 7, 112, 224],
] as const;

const LABEL_PREFIX = 'pyrra.dev/';

export const readPyrra: Reader = (objects, period) => {
  const drafts = objects.flatMap((object) => readObjective(object, period) ?? []);
  const sameName = groupBy(drafts, ({ id }) => id);
  // Kubernetes lets a name come back in another namespace.
  return drafts.map((draft) => {
    const namespace = draft.labels?.namespace;
    const isShared = sameName.get(draft.id)?.some((other) => other.labels?.namespace !== namespace);
    return isShared && namespace ? { ...draft, id: `${namespace}-${draft.id}` } : draft;
  });
};

function readObjective(object: Place, fallback: Period): ImportedSlo | undefined {
  const shape = object.read(objectShape);
  const place = object.at('spec', 'indicator');
  const kind = place.oneKeyOf(['ratio', 'latency', 'latencyNative', 'bool_gauge']);
  if (kind) warnOfMisplaced(place, ['grouping'], `"${kind}"`);
  const kinds = kind && place.read(indicatorShape);
  const measure = kinds && measureOf(kinds, place.at(kind));
  if (!shape || !measure) return undefined;
  const { metadata, spec } = shape;
  const period = { ...(spec.window ?? fallback), timezone: fallback.timezone };
  return {
    ...measure,
    place: object.at('metadata', 'name'),
    id: metadata.name,
    description: spec.description,
    labels: {
      ...propagated(metadata.labels),
      ...(metadata.namespace && { namespace: metadata.namespace }),
    },
    annotations: propagated(metadata.annotations),
    target: spec.target,
    period,
    alerts: alertsOf(spec.alerting, nominalLength(period)),
    quietWhenAbsent: spec.alerting?.absent === false,
    ...(spec.alerting?.absent === false && { whenAbsent: 'idle' as const }),
    alertLabels: matchedLabels(kinds, measure.groupBy),
    noDataAlert: {
      alertName: spec.alerting?.absentName || 'SLOMetricAbsent',
      labels: { severity: spec.alerting?.severities?.absent || 'critical' },
    },
  };
}

/** The other labels and annotations are Kubernetes' business. */
function propagated(all: Labels = {}): Labels {
  const ours = Object.entries(all).filter(([name]) => name.startsWith(LABEL_PREFIX));
  return Object.fromEntries(ours.map(([name, value]) => [name.slice(LABEL_PREFIX.length), value]));
}

function alertsOf(alerting: z.output<typeof alertingShape> = {}, period: number): BurnRateRule[] {
  if (alerting.disabled || alerting.burnrates === false) return [];
  const part = (divisor: number): number => Math.round(period / divisor / MINUTE) * MINUTE;
  return TIERS.map(([tier, severity, threshold, long, short, hold]) => {
    const chosen = alerting.severities?.[tier];
    const [window, shortWindow] = [Math.max(MINUTE, part(long)), Math.max(MINUTE, part(short))];
    return {
      kind: 'burn_rate',
      severity: severityOf(chosen ?? '') ?? severity,
      window,
      shortWindow,
      threshold,
      strict: true,
      holdFor: part(hold),
      alertName: alerting.name || 'ErrorBudgetBurn',
      routing: {
        severity: chosen || severity,
        short: durationLabel(shortWindow),
        long: durationLabel(window),
        exhaustion: durationLabel(Math.floor(period / threshold)),
      },
      notify: [],
    };
  });
}

/** As Prometheus spells a duration: `2w`, `1d1h43m`. Weeks are used only when they come out even. */
function durationLabel(seconds: number): string {
  if (seconds % WEEK === 0) return `${seconds / WEEK}w`;
  const whole = Duration.fromObject({ seconds: Math.floor(seconds) });
  const parts = whole.shiftTo('days', 'hours', 'minutes', 'seconds');
  const everyUnit = `${parts.days}d${parts.hours}h${parts.minutes}m${parts.seconds}s`;
  return everyUnit.replace(/(?<!\d)0[dhms]/g, '');
}

/** Pyrra's alerts carry what the total's selector matches exactly, such as `job`. */
function matchedLabels(kinds: Kinds, groupBy: readonly string[] = []): Labels {
  const total = (kinds.ratio ?? kinds.latency ?? kinds.latencyNative)?.total ?? kinds.bool_gauge;
  const matchers = total?.metric.matchers ?? [];
  const exact = matchers.filter(({ label, op }) => op === '=' && !groupBy.includes(label));
  return Object.fromEntries(exact.map(({ label, value }) => [label, value]));
}

function measureOf({ ratio, latency, latencyNative, bool_gauge }: Kinds, place: Place): Measured {
  if (ratio) {
    return fromSelectors(place, 'bad', [ratio.errors.metric, ratio.total.metric], ratio.grouping);
  }
  if (latency?.success.metric.matchers.some(({ label }) => label === 'le')) {
    const { success, total, grouping } = latency;
    return fromSelectors(place, 'good', [success.metric, total.metric], grouping);
  }
  if (latencyNative) {
    const { total, latency: seconds, grouping: groupBy } = latencyNative;
    const histogram = { selector: total.metric, native: true };
    const series = { ...histogram, groupBy, perSecond: 1 };
    const terms = { bad: slowerThan(series, seconds), total: [observations(series)] };
    return { indicator: { kind: 'events', ...terms, histogram }, groupBy };
  }
  if (bool_gauge) {
    // Each sample is one event.
    const { metric: gauge, grouping: groupBy } = bool_gauge;
    const samples = `${formatSelector(gauge)}[${WINDOW}]`;
    const [sum, all] = [`sum${byClause(groupBy)}`, `count_over_time(${samples})`];
    const bad = [queryTerm(`${sum}(${all} - sum_over_time(${samples}))`)];
    return { indicator: { kind: 'events', bad, total: [queryTerm(`${sum}(${all})`)] }, groupBy };
  }
  const message = 'without an le matcher, each request is counted once for every bucket';
  const fix = 'Name the bucket of the threshold, as in le="0.5".';
  return place.at('success', 'metric').report({ code: 'invalid_promql', message, fix });
}
