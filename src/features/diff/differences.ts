/** What differs between two versions of an SLO, and which way each difference goes. */
import { isDeepStrictEqual } from 'node:util';
import { formatDuration } from '../../core/model/duration';
import { describeLabels } from '../../core/model/labels';
import { denoise, formatTarget } from '../../core/model/numbers';
import { complement } from '../../core/model/percent';
import { describePeriod, excludedSpans, maintenanceSpans } from '../../core/model/period';
import { type Waiver, waiversIn } from '../../core/model/policy';
import type { AlertRule, Maintenance, Slo } from '../../core/model/slo';
import { listOf } from '../../core/model/text';
import { DAY, formatInstant, mergeSpans, secondsOf, type Span } from '../../core/model/time';
import { formatSelector } from '../../core/promql/selector';
import {
  asMeasured,
  countingOf,
  describeHours,
  describeMaintenance,
  metricsOf,
  sourcesOf,
} from '../explain';
import { describeRule } from '../rules';
import { compareIndicators } from './counting';
import { type Difference, type Effect, EFFECTS } from './types';

/** `at` tells which waivers have expired. The loosest difference comes first. */
export function differencesOf(before: Slo, after: Slo, at: number): Difference[] {
  const all = [
    ...settings(JUDGING, before, after),
    ...measuring(before, after, at),
    ...changedItems('alert', before, after, ALERTS),
    ...changedItems('waiver', before, after, waiversAfter(at)),
    ...settings(DESCRIPTIVE, before, after).map((one) => ({ ...one, effect: 'neutral' as const })),
    ...changedItems('prose', before, after, PROSE),
  ];
  return all.sort((a, b) => EFFECTS.indexOf(a.effect) - EFFECTS.indexOf(b.effect));
}

/** A setting in words, and a number that is higher the more failure it lets through, if there is one. */
type Value = readonly [text: string, slack?: number];

function share(value: number | 'off'): Value {
  return value === 'off' ? [value, Infinity] : [formatTarget(value), -value];
}

function among(value: string, strictestFirst: readonly string[]): Value {
  return [value, strictestFirst.indexOf(value)];
}

type Settings = Readonly<Record<string, (slo: Slo) => Value>>;

const JUDGING: Settings = {
  target: ({ target }) => share(target),
  budget_period: ({ period }) => {
    const start = period.kind === 'calendar' && period.anchor?.start;
    return [describePeriod(period) + (start ? ` from ${formatInstant(start)}` : '')];
  },
  budget_basis: ({ budgetBasis }) => among(budgetBasis ?? 'projected', ['so_far', 'projected']),
  no_data_alert: ({ quietWhenAbsent }) => among(quietWhenAbsent ? 'off' : 'on', ['on', 'off']),
  minimum_request_count: ({ minimumEvents }) => [String(minimumEvents), minimumEvents],
  fail_on: ({ policy }) => among(policy?.failOn ?? 'critical', ['warning', 'critical', 'never']),
  min_budget: ({ policy }) => share(policy?.minBudget ?? 0),
  min_coverage: ({ policy }) => share(policy?.minCoverage ?? 0),
  warn_budget: ({ policy }) => share(policy?.warnBudget ?? 'off'),
};

const MEASURING: Settings = {
  datasource: ({ datasource }) => [datasource ?? 'the default'],
  stale_after: ({ staleAfter }) => [formatDuration(staleAfter), staleAfter],
  when_down: ({ whenDown }) => among(whenDown ?? 'ignore', ['bad', 'ignore']),
  when_absent: ({ whenAbsent }) => among(whenAbsent ?? 'no_data', ['bad', 'no_data', 'idle']),
};

/** What changes no figure. A label may choose a policy, which then differs too. */
const DESCRIPTIVE: Settings = {
  name: ({ name }) => [name],
  description: ({ description = '' }) => [description],
  labels: ({ labels }) => [describeLabels(labels)],
  owner: ({ owner = '' }) => [owner],
  runbook: ({ runbook = '' }) => [runbook],
  annotations: ({ annotations = {} }) => [describeLabels(annotations)],
  alert_labels: ({ alertLabels = {} }) => [describeLabels(alertLabels)],
  notification: ({ notify }) => [listOf(notify)],
  budget_split: ({ categories }) => [
    listOf(categories.map(({ name, share }) => `${name} ${formatTarget(share)}`)),
  ],
};

function settings(table: Settings, before: Slo, after: Slo): Difference[] {
  return Object.entries(table).flatMap(([aspect, read]) => {
    const [[was, from], [now, to]] = [read(before), read(after)];
    if (was === now) return [];
    return { aspect, before: was || null, after: now || null, effect: effectOf(from, to) };
  });
}

function effectOf(slackBefore = NaN, slackAfter = NaN): Effect {
  if (slackAfter > slackBefore) return 'looser';
  return slackAfter < slackBefore ? 'stricter' : 'unknown';
}

/** A part of an SLO that is a list. */
interface List<T> {
  readonly itemsOf: (slo: Slo) => readonly T[];
  readonly describe: (item: T) => string;
  /** Removing an item has the opposite effect. */
  readonly addingIs: keyof typeof OPPOSITES;
  /** The `other` version does all that this item does, so its coming or going is neutral. */
  readonly isCovered?: (item: T, other: Slo, own: Slo) => boolean;
  /** A removed and an added item with the same key are shown as one change. */
  readonly pairBy?: (item: T) => string;
}

const OPPOSITES = { looser: 'stricter', stricter: 'looser', neutral: 'neutral' } as const;

/** Without one of its labels, a failing group is averaged away among the others. */
const GROUP_BY: List<string> = {
  itemsOf: ({ groupBy }) => groupBy,
  describe: String,
  addingIs: 'stricter',
};

const PROSE: List<string> = {
  itemsOf: ({ documentation }) => documentation.flatMap(({ lines }) => lines),
  describe: String,
  addingIs: 'neutral',
};

/** The items that read differently. */
function changedItems<T>(aspect: string, before: Slo, after: Slo, list: List<T>): Difference[] {
  const { itemsOf, describe, addingIs, isCovered, pairBy = describe } = list;
  const added = (item: T): Effect => (isCovered?.(item, before, after) ? 'neutral' : addingIs);
  const fresh = missingFrom(itemsOf(before), itemsOf(after), describe);
  const changed = missingFrom(itemsOf(after), itemsOf(before), describe).map((was): Difference => {
    const index = fresh.findIndex((item) => pairBy(item) === pairBy(was));
    const [now] = index === -1 ? [] : fresh.splice(index, 1);
    const effects = [!isCovered?.(was, after, before) && OPPOSITES[addingIs], now && added(now)];
    const effect = EFFECTS.find((one) => effects.includes(one)) ?? 'neutral';
    return { aspect, before: describe(was), after: now ? describe(now) : null, effect };
  });
  return [
    ...changed,
    ...fresh.map((now) => ({ aspect, before: null, after: describe(now), effect: added(now) })),
  ];
}

function missingFrom<T>(list: readonly T[], items: readonly T[], keyOf: (item: T) => string): T[] {
  const keys = new Set(list.map(keyOf));
  return items.filter((item) => !keys.has(keyOf(item)));
}

/** All that decides which events count, and how. A composite takes it over from its members. */
function measuring(before: Slo, after: Slo, at: number): Difference[] {
  return [
    ...counting(asMeasured(before), asMeasured(after), at),
    ...settings(MEASURING, before, after),
    ...schedule(before, after, { start: at - 2 * YEAR, end: at + 2 * YEAR }),
  ];
}

const YEAR = 366 * DAY;

function counting(before: Slo, after: Slo, at: number): Difference[] {
  const [was, now] = [before.indicator, after.indicator];
  const difference = { aspect: 'counting', ...countingInWords(before, after) };
  if (was.kind === 'composite' && now.kind === 'composite') {
    const members = was.members.flatMap(({ slo }) => {
      const other = now.members.find((member) => member.slo.id === slo.id)?.slo ?? slo;
      const own = measuring(slo, other, at);
      return own.map((one) => ({ ...one, aspect: `${slo.id}: ${one.aspect}` }));
    });
    const isSame = was.method === now.method && difference.before === difference.after;
    return isSame ? members : [{ ...difference, effect: 'unknown' }, ...members];
  }
  const groups = changedItems('group_by', before, after, GROUP_BY);
  if (isDeepStrictEqual(was, now)) return groups;
  return [{ ...difference, ...compareIndicators(was, now) }, ...groups];
}

/** The lines of `slo explain` that differ: the spec's own words if those do, else its queries. */
function countingInWords(before: Slo, after: Slo): Pick<Difference, 'before' | 'after'> {
  const differing = (read: (slo: Slo) => object): Pick<Difference, 'before' | 'after'> => {
    const linesOf = (slo: Slo): string[] =>
      Object.entries(read(slo)).flatMap(([name, lines]: [string, string[]]) =>
        lines.length > 0 ? `${name}: ${lines.join(name === 'scope' ? ', ' : ' ')}` : [],
      );
    const only = (own: Slo, other: Slo): string | null =>
      missingFrom(linesOf(other), linesOf(own), String).join('; ') || null;
    return { before: only(before, after), after: only(after, before) };
  };
  const words = differing((slo) => countingOf({ ...slo, maintenance: [], businessHours: [] }));
  const hasSameMetrics = isDeepStrictEqual(metricsOf(before), metricsOf(after));
  if (hasSameMetrics && (words.before ?? words.after)) return words;
  return differing(({ indicator }) => sourcesOf(indicator));
}

/** Time that newly does not count is a loosening. `horizon` bounds the hours that repeat weekly. */
function schedule(before: Slo, after: Slo, horizon: Span): Difference[] {
  const spansOf = (entry: Maintenance): Span[] =>
    entry.kind === 'once' ? [entry.span] : maintenanceSpans(entry, horizon);
  const entries = changedItems('maintenance', before, after, {
    itemsOf: ({ maintenance }) => maintenance,
    describe: (entry) => describeMaintenance(entry),
    addingIs: 'looser',
    isCovered: (entry, { maintenance }) => {
      const wide = maintenance.filter(
        (it) => !it.labels || isDeepStrictEqual(it.labels, entry.labels),
      );
      return isWithin(spansOf(entry), wide.flatMap(spansOf));
    },
  });

  const hoursOf = (slo: Slo): string => slo.businessHours.map(describeHours).join('; ') || 'always';
  if (hoursOf(before) === hoursOf(after)) return entries;
  const closed = (slo: Slo): Span[] => excludedSpans({ ...slo, maintenance: [] }, horizon);
  const effect = isWithin(closed(after), closed(before)) ? 'stricter' : 'looser';
  const hours = { aspect: 'business_hours', before: hoursOf(before), after: hoursOf(after) };
  return [...entries, { ...hours, effect }];
}

function waiversAfter(at: number): List<Waiver> {
  const ahead = (slo: Slo): Waiver[] => waiversIn(slo, { start: at, end: Infinity });
  const spanOf = ({ from, until }: Waiver): Span => ({
    start: Math.max(at, from ? secondsOf(from) : at),
    end: until ? secondsOf(until) : Infinity,
  });
  return {
    itemsOf: ahead,
    describe: ({ from, until, reason }) =>
      `${from ? `from ${from} ` : ''}until ${until} (${reason})`,
    addingIs: 'looser',
    isCovered: (waiver, other) => isWithin([spanOf(waiver)], ahead(other).map(spanOf)),
    pairBy: ({ reason }) => reason,
  };
}

function isWithin(spans: readonly Span[], others: readonly Span[]): boolean {
  const merged = mergeSpans(others);
  return spans.every(({ start, end }) => merged.some((it) => it.start <= start && it.end >= end));
}

/** A rule that is gone is a loosening, unless one that is left fires whenever it would have. */
const ALERTS: List<AlertRule> = {
  itemsOf: ({ alerts }) => alerts,
  describe: describeAlert,
  addingIs: 'stricter',
  isCovered: (rule, other, own) => {
    // A burn rate is relative to the target, so a stricter target makes up for a higher threshold.
    const scale = Math.min(1, complement(other.target) / complement(own.target));
    return other.alerts.some((one) => firesAsReadily(one, rule, scale));
  },
  pairBy: ({ kind, window }) => `${kind} ${window}`,
};

function firesAsReadily(rule: AlertRule, other: AlertRule, scale: number): boolean {
  if (rule.severity === 'warning' && other.severity === 'critical') return false;
  if ((rule.holdFor ?? 0) > (other.holdFor ?? 0)) return false;
  if (rule.kind === 'immediate' && other.kind === 'immediate') {
    return rule.window >= other.window && isDeepStrictEqual(rule.selector, other.selector);
  }
  if (rule.window > other.window) return false;
  if (rule.kind === 'rate_based' && other.kind === 'rate_based') {
    return rule.threshold <= other.threshold;
  }
  if (rule.kind !== 'burn_rate' || other.kind !== 'burn_rate') return false;
  return (
    denoise(rule.threshold * scale) <= denoise(other.threshold) &&
    (rule.shortWindow === null || other.shortWindow !== null)
  );
}

function describeAlert(rule: AlertRule): string {
  return [
    `${rule.severity} when ${describeRule(rule)}`,
    rule.kind === 'immediate' && `as counted by ${formatSelector(rule.selector)}`,
    rule.holdFor && `for ${formatDuration(rule.holdFor)}`,
    rule.routing && describeLabels(rule.routing),
    rule.notify.length > 0 && `to ${listOf(rule.notify)}`,
  ]
    .filter(Boolean)
    .join(', ');
}
