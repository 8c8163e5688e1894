import { boundariesFor } from '../../../src/core/engine/boundaries';
import { judge, type JudgeOptions } from '../../../src/core/engine/judge';
import { sum } from '../../../src/core/model/collections';
import { counterTerm } from '../../../src/core/model/indicator';
import type { Labels } from '../../../src/core/model/labels';
import type { BurnRateRule, Severity, Slo } from '../../../src/core/model/slo';
import { clipSpans, DAY, HOUR, MINUTE, overlap, type Span } from '../../../src/core/model/time';
import {
  type Gap,
  intervalsOf,
  type Measurements,
  spanOf,
  type Timeline,
  type Uncertainty,
} from '../../../src/core/model/timeline';
import { AT } from '../../support/history';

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
  /** Times without samples. The bursts in them are dropped. */
  gaps?: readonly Gap[];
  uncertainties?: readonly Uncertainty[];
}

/** A burst each minute, for `length` seconds up to `end`. */
export function steady(length: number, bad: number, total: number, end = AT): Burst[] {
  return Array.from({ length: length / MINUTE }, (_, i) => [end - i * MINUTE, bad, total]);
}

/** Every target was down from `from` seconds ago to `to` seconds ago. */
export function down(from: number, to: number, fields: Partial<Gap> = {}): Gap {
  const lostPerSecond = Array(24).fill(1000 / MINUTE);
  return {
    start: ago(from),
    end: ago(to),
    cause: 'targets_down',
    keptCounting: false,
    lostPerSecond,
    ...fields,
  };
}

export function uncertain(age: number, bad: number, total = bad): Uncertainty {
  return {
    time: ago(age),
    series: 'requests_total{pod="a"}',
    code: 'uncertain_counts',
    total,
    bad,
    situation: 'The series began at a high value.',
    remedy: 'Export process_start_time_seconds.',
  };
}

export function timelineOf(
  boundaries: readonly number[],
  histories: readonly History[],
  unit: Timeline['unit'] = 'events',
): Timeline {
  const intervals = intervalsOf(boundaries);
  const whole = spanOf(boundaries);
  const groups = histories.map(({ bursts: all, group = {}, scraped, gaps, uncertainties }) => {
    const alive = { start: -Infinity, end: Infinity, ...scraped };
    const lost = gaps?.filter(({ keptCounting }) => !keptCounting) ?? [];
    const bursts = all.filter(([at]) => !lost.some(({ start, end }) => at > start && at <= end));
    const added = (column: 1 | 2) =>
      intervals.map(({ start, end }) =>
        bursts.reduce(
          (events, one) => events + (one[0] > start && one[0] <= end ? one[column] : 0),
          0,
        ),
      );
    const coveredSeconds = intervals.map(
      (one) => overlap(one, alive) - sum((gaps ?? []).map((gap) => overlap(gap, one))),
    );
    const ongoing = gaps?.find(({ start, end }) => start < whole.end && end >= whole.end);
    return {
      group,
      bad: added(1),
      total: added(2),
      coveredSeconds,
      lastSeen: Math.min(alive.end, ongoing?.start ?? whole.end),
      gaps: gaps?.flatMap((gap) => clipSpans([gap], whole).map((span) => ({ ...gap, ...span }))),
      uncertainties,
    };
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
