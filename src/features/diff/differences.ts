/** What differs between two versions of an SLO, and which way each difference goes. */
import { isDeepStrictEqual } from 'node:util';
import { unique } from '../../core/model/collections';
import { formatDuration } from '../../core/model/duration';
import { describeLabels } from '../../core/model/labels';
import { formatTarget } from '../../core/model/numbers';
import { describePeriod, excludedSpans, maintenanceSpans } from '../../core/model/period';
import { type Waiver, waiversIn } from '../../core/model/policy';
import type { Maintenance, Slo } from '../../core/model/slo';
import { listOf } from '../../core/model/text';
import { DAY, formatInstant, mergeSpans, secondsOf, type Span } from '../../core/model/time';
import { selectorsOf } from '../../core/promql/liveness';
import { reduced } from '../../core/promql/reduce';
import { countingOf, describeHours, describeMaintenance, sourcesOf } from '../explain';
import { alertDifferences } from './alerts';
import { compareIndicators } from './counting';
import { changedItems } from './items';
import { type Difference, type Effect, EFFECTS } from './types';

/** `at` tells which waivers have expired. The loosest difference comes first. */
export function differencesOf(before: Slo, after: Slo, at: number): Difference[] {
  const all = [
    ...settings(JUDGING, before, after),
    ...measuring(before, after, at),
    ...alertDifferences(before, after),
    ...waivers(before, after, at),
    ...settings(DESCRIPTIVE, before, after, 'neutral'),
    ...prose(before, after),
  ];
  return all.sort((a, b) => EFFECTS.indexOf(a.effect) - EFFECTS.indexOf(b.effect));
}

/** A setting in words, and a number that is higher the more failure it lets through, if there is one. */
type Setting = (slo: Slo) => readonly [text: string, slack?: number];

const share = (value: number | 'off'): ReturnType<Setting> =>
  value === 'off' ? [value, Infinity] : [formatTarget(value), -value];

const among = (value: string, strictestFirst: readonly string[]): ReturnType<Setting> => [
  value,
  strictestFirst.indexOf(value),
];

const JUDGING: Readonly<Record<string, Setting>> = {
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

const MEASURING: Readonly<Record<string, Setting>> = {
  datasource: ({ datasource }) => [datasource ?? 'the default'],
  stale_after: ({ staleAfter }) => [formatDuration(staleAfter), staleAfter],
  when_down: ({ whenDown }) => among(whenDown ?? 'ignore', ['bad', 'ignore']),
  when_absent: ({ whenAbsent }) => among(whenAbsent ?? 'no_data', ['bad', 'no_data', 'idle']),
};

/** A change of a setting without such a number has the effect `unranked`. */
function settings(
  table: typeof JUDGING,
  before: Slo,
  after: Slo,
  unranked: Effect = 'unknown',
): Difference[] {
  return Object.entries(table).flatMap(([aspect, read]): Difference[] => {
    const [[was, from = NaN], [now, to = NaN]] = [read(before), read(after)];
    const effect = to > from ? 'looser' : to < from ? 'stricter' : unranked;
    return was === now ? [] : [{ aspect, before: was || null, after: now || null, effect }];
  });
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

function asMeasured(slo: Slo): Slo {
  const { indicator, groupBy } = slo;
  if (indicator.kind === 'composite' || indicator.kind === 'unsupported') return slo;
  return { ...slo, ...reduced(indicator, groupBy) };
}

function counting(before: Slo, after: Slo, at: number): Difference[] {
  const [was, now] = [before.indicator, after.indicator];
  const difference = { aspect: 'counting', ...countingInWords(before, after) };
  // Without one of its labels, a failing group is averaged away among the others.
  const groups = changedItems('group_by', before.groupBy, after.groupBy, String, {
    removed: () => 'looser',
    added: () => 'stricter',
  });
  if (was.kind === 'composite' && now.kind === 'composite') {
    const members = was.members.flatMap(({ slo }) => {
      const other = now.members.find((member) => member.slo.id === slo.id)?.slo ?? slo;
      return measuring(slo, other, at).map((one) => ({
        ...one,
        aspect: `${slo.id}: ${one.aspect}`,
      }));
    });
    const isSame = was.method === now.method && difference.before === difference.after;
    return isSame ? members : [{ ...difference, effect: 'unknown' }, ...members];
  }
  if (isDeepStrictEqual(was, now)) return groups;
  return [{ ...difference, ...compareIndicators(was, now) }, ...groups];
}

/** The lines of `slo explain` that differ: the spec's own words if those do, else its queries. */
function countingInWords(before: Slo, after: Slo): Pick<Difference, 'before' | 'after'> {
  const inWords = (slo: Slo): object => countingOf({ ...slo, maintenance: [], businessHours: [] });
  const inQueries = ({ indicator }: Slo): object => sourcesOf(indicator);
  const [words, queries] = [inWords, inQueries].map((read) => {
    const [was = [], now = []] = [before, after].map((slo) =>
      Object.entries(read(slo)).flatMap(([name, lines]: [string, string[]]) =>
        lines.length > 0 ? `${name}: ${lines.join(name === 'scope' ? ', ' : ' ')}` : [],
      ),
    );
    const only = (own: string[], other: string[]): string | null =>
      own.filter((line) => !other.includes(line)).join('; ') || null;
    return { before: only(was, now), after: only(now, was) };
  });
  const hasSameMetrics = isDeepStrictEqual(metricsOf(before), metricsOf(after));
  const chosen = hasSameMetrics && (words?.before ?? words?.after) ? words : queries;
  return chosen ?? { before: null, after: null };
}

function metricsOf({ indicator }: Slo): string[] {
  if (indicator.kind === 'composite' || indicator.kind === 'unsupported') return [];
  return unique(selectorsOf(indicator).map(({ metric }) => metric));
}

/** Time that newly does not count is a loosening. `horizon` bounds the hours that repeat weekly. */
function schedule(before: Slo, after: Slo, horizon: Span): Difference[] {
  const spansOf = (entry: Maintenance): Span[] =>
    entry.kind === 'once' ? [entry.span] : maintenanceSpans(entry, horizon);
  const isCovered = (entry: Maintenance, { maintenance }: Slo): boolean => {
    const wide = maintenance.filter(
      (it) => !it.labels || isDeepStrictEqual(it.labels, entry.labels),
    );
    return isWithin(spansOf(entry), wide.flatMap(spansOf));
  };
  const entries = changedItems(
    'maintenance',
    before.maintenance,
    after.maintenance,
    (entry) => describeMaintenance(entry),
    {
      removed: (entry) => (isCovered(entry, after) ? 'neutral' : 'stricter'),
      added: (entry) => (isCovered(entry, before) ? 'neutral' : 'looser'),
    },
  );

  const hoursOf = (slo: Slo): string => slo.businessHours.map(describeHours).join('; ') || 'always';
  if (hoursOf(before) === hoursOf(after)) return entries;
  const closed = (slo: Slo): Span[] => excludedSpans({ ...slo, maintenance: [] }, horizon);
  const effect = isWithin(closed(after), closed(before)) ? 'stricter' : 'looser';
  const hours = { aspect: 'business_hours', before: hoursOf(before), after: hoursOf(after) };
  return [...entries, { ...hours, effect }];
}

function waivers(before: Slo, after: Slo, at: number): Difference[] {
  const ahead = (slo: Slo): Waiver[] => waiversIn(slo, { start: at, end: Infinity });
  const spanOf = ({ from, until }: Waiver): Span => ({
    start: Math.max(at, from ? secondsOf(from) : at),
    end: until ? secondsOf(until) : Infinity,
  });
  const isCovered = (waiver: Waiver, slo: Slo): boolean =>
    isWithin([spanOf(waiver)], ahead(slo).map(spanOf));
  const describe = ({ from, until, reason }: Waiver): string =>
    `${from ? `from ${from} ` : ''}until ${until} (${reason})`;
  return changedItems('waiver', ahead(before), ahead(after), describe, {
    removed: (waiver) => (isCovered(waiver, after) ? 'neutral' : 'stricter'),
    added: (waiver) => (isCovered(waiver, before) ? 'neutral' : 'looser'),
    pairBy: ({ reason }) => reason,
  });
}

function isWithin(spans: readonly Span[], others: readonly Span[]): boolean {
  const merged = mergeSpans(others);
  return spans.every(({ start, end }) => merged.some((it) => it.start <= start && it.end >= end));
}

/** What changes no figure. A label may choose a policy, which then differs too. */
const DESCRIPTIVE: Readonly<Record<string, Setting>> = {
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

function prose(before: Slo, after: Slo): Difference[] {
  const linesOf = (slo: Slo): string[] => slo.documentation.flatMap(({ lines }) => lines);
  const effects = { removed: (): Effect => 'neutral', added: (): Effect => 'neutral' };
  return changedItems('prose', linesOf(before), linesOf(after), String, effects);
}
