import { judge, type JudgeOptions } from '../../src/app/judge';
import { boundariesFor } from '../../src/engine/boundaries';
import { counterTerm } from '../../src/model/indicator';
import type { Labels } from '../../src/model/labels';
import type { BurnRateRule, Severity, Slo } from '../../src/model/slo';
import { DAY, HOUR, MINUTE, overlap, type Span } from '../../src/model/time';
import { intervalsOf, type Measurements, type Timeline } from '../../src/model/timeline';
import { AT } from '../support/history';

export { AT };

export const time = (text: string) => Date.parse(text) / 1000;
export const ago = (seconds: number) => AT - seconds;

export function burnRule(
  window: number,
  short: number | null,
  threshold: number,
  severity: Severity = 'critical',
): BurnRateRule {
  return { kind: 'burn_rate', window, shortWindow: short, threshold, severity, notify: [] };
}

export const USUAL_RULES = [
  burnRule(HOUR, 5 * MINUTE, 14.4),
  burnRule(6 * HOUR, 30 * MINUTE, 6),
  burnRule(DAY, 2 * HOUR, 3, 'warning'),
  burnRule(3 * DAY, 6 * HOUR, 1, 'warning'),
];

const requests = [counterTerm({ metric: 'requests_total', matchers: [] })];

/** 99% over 30 rolling days, without alerts. */
export function sloWith(fields: Partial<Slo> = {}): Slo {
  return {
    id: 'shop',
    name: 'Shop',
    labels: {},
    format: 'slo',
    location: { file: 'slo-specs/shop.yaml', line: 2, column: 3 },
    indicator: { kind: 'events', bad: requests, total: requests },
    groupBy: [],
    staleAfter: 15 * MINUTE,
    target: 0.99,
    period: { kind: 'rolling', length: 30 * DAY, timezone: 'UTC' },
    maintenance: [],
    businessHours: [],
    categories: [],
    alerts: [],
    minimumEvents: 0,
    notify: [],
    documentation: [],
    notes: [],
    ...fields,
  };
}

/** Events that one scrape brought. */
export type Burst = readonly [time: number, bad: number, total: number];

export interface History {
  bursts: readonly Burst[];
  group?: Labels;
  /** When the series were scraped; by default always. */
  scraped?: Partial<Span>;
}

/** A burst each minute, for `length` seconds up to `end`. */
export function steady(length: number, bad: number, total: number, end = AT): Burst[] {
  return Array.from({ length: length / MINUTE }, (_, i) => [end - i * MINUTE, bad, total]);
}

export function timelineOf(
  boundaries: readonly number[],
  histories: readonly History[],
  unit: Timeline['unit'] = 'events',
): Timeline {
  const slices = intervalsOf(boundaries);
  const groups = histories.map(({ bursts, group = {}, scraped }) => {
    const alive = { start: -Infinity, end: Infinity, ...scraped };
    const added = (column: 1 | 2) =>
      slices.map(({ start, end }) =>
        bursts.reduce((sum, one) => sum + (one[0] > start && one[0] <= end ? one[column] : 0), 0),
      );
    const coveredSeconds = slices.map((slice) => overlap(slice, alive));
    const lastSeen = Math.min(alive.end, boundaries.at(-1) ?? 0);
    return { group, bad: added(1), total: added(2), coveredSeconds, lastSeen };
  });
  return { boundaries, groups, unit, fromLedger: 0, notes: [] };
}

export function measured(
  timeline: Timeline,
  rest: { categories?: Timeline[]; immediate?: Timeline[] } = {},
): Measurements {
  return { kind: 'measured', timeline, categories: [], immediate: [], ...rest };
}

type Options = JudgeOptions & { at?: number; unit?: Timeline['unit'] };

export function judgeGroups(slo: Slo, histories: readonly History[], options: Options = {}) {
  const { at = AT, unit } = options;
  return judge(slo, measured(timelineOf(boundariesFor(slo, at), histories, unit)), at, options);
}

export function judgeOne(
  fields: Partial<Slo>,
  history: readonly Burst[] | History,
  options?: Options,
) {
  const histories = ['bursts' in history ? history : { bursts: history }];
  return only(judgeGroups(sloWith(fields), histories, options));
}

export function only<T>(items: readonly T[]): T {
  expect(items).toHaveLength(1);
  return items[0] as T;
}

export const codesOf = (result: { notes: readonly { code: string }[] }) =>
  result.notes.map(({ code }) => code);
