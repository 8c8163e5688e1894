import type { Slo } from '../../../src/core/model/slo';
import { DAY, formatInstant, HOUR, MINUTE } from '../../../src/core/model/time';
import { backtestResults, replayBoundaries, replaySpan } from '../../../src/features/backtest';
import { backtestViews } from '../../../src/features/backtest/view';
import { renderMarkdown } from '../../../src/ui/markdown';
import {
  ago,
  AT,
  burnRule,
  type Burst,
  type History,
  measured,
  only,
  sloWith,
  timelineOf,
} from '../../core/engine/fixtures';

const PAGE = burnRule(HOUR, 5 * MINUTE, 14.4);
const PERIOD = { kind: 'rolling', length: 3 * DAY, timezone: 'UTC' } as const;
/** 1% of three days of 1,000 events in five minutes. */
const BUDGET = 8640;

type Fault = [from: number, to: number, badOfThousand: number];

function traffic(...faults: Fault[]): Burst[] {
  return Array.from({ length: (4 * DAY) / (5 * MINUTE) }, (_, i) => {
    const age = i * 5 * MINUTE;
    const fault = faults.find(([from, to]) => age < from && age >= to);
    return [AT - age, fault?.[2] ?? 0, 1000];
  });
}

function replay(histories: History[], fields: Partial<Slo> = {}, targets: number[] = []) {
  const slo = sloWith({ period: PERIOD, alerts: [PAGE], ...fields });
  const span = replaySpan(slo, AT);
  return backtestResults(
    slo,
    measured(timelineOf(replayBoundaries(slo, span), histories)),
    span,
    targets,
  );
}

const replayOne = (faults: Fault[], fields?: Partial<Slo>, targets?: number[]) =>
  only(replay([{ bursts: traffic(...faults) }], fields, targets));
const when = (age: number) => formatInstant(ago(age));

test('an episode has its detection time, its length and its cost', () => {
  const { episodes, uncaught } = replayOne([[10 * HOUR, 9 * HOUR, 500]]);
  expect(uncaught).toEqual([]);
  expect(episodes).toMatchObject([
    {
      severity: 'critical',
      onset: when(10 * HOUR),
      start: when(10 * HOUR - 20 * MINUTE),
      end: when(9 * HOUR - 5 * MINUTE),
      detectionSeconds: 20 * MINUTE,
      durationSeconds: 45 * MINUTE,
      bad: 6000,
      cost: expect.closeTo(6000 / BUDGET, 9),
    },
  ]);
});

test('errors that begin gently count from the start of their step, so that times are bounds', () => {
  const gently = (age: number, bad: number): Fault[] => [
    [age, age - 5 * MINUTE, 0.8 * bad],
    [age - 5 * MINUTE, age - 3 * HOUR, bad],
  ];
  const result = replayOne([...gently(2 * DAY, 50), ...gently(10 * HOUR, 200)]);
  expect(result).toMatchObject({
    episodes: [{ onset: when(10 * HOUR), detectionSeconds: 45 * MINUTE }],
    uncaught: [{ start: when(2 * DAY) }],
  });
  const backtest = {
    schemaVersion: 1,
    evaluatedAt: when(0),
    resolution: '5m',
    results: [result],
  } as const;
  const text = renderMarkdown(backtestViews(backtest, [], {}).blocks());
  expect(text).toMatch(/never \| up to 3h \|[^]*\| within 45m \|/);
});

test('overlapping rules of one severity are one episode, and another severity has its own', () => {
  const alerts = [PAGE, burnRule(6 * HOUR, 30 * MINUTE, 6), burnRule(DAY, 2 * HOUR, 3, 'warning')];
  const { episodes } = replayOne([[10 * HOUR, 8 * HOUR, 500]], { alerts });
  expect(
    episodes.map(({ severity, rules }) => [severity, rules.map(({ window }) => window)]),
  ).toEqual([
    ['critical', ['1h', '6h']],
    ['warning', ['1d']],
  ]);
  expect(episodes[0].end).toBe(when(8 * HOUR - 30 * MINUTE));
});

test('an episode that still fires has no end', () => {
  expect(replayOne([[HOUR, 0, 500]]).episodes).toMatchObject([{ end: null }]);
});

test('an episode that fires from the first instant has no detection time', () => {
  expect(replayOne([[3 * DAY + 30 * MINUTE, 3 * DAY - HOUR, 500]]).episodes).toMatchObject([
    { start: when(3 * DAY), onset: when(3 * DAY + 30 * MINUTE), detectionSeconds: null },
  ]);
});

test('a rule that flaps does not count a bad event twice', () => {
  const { episodes } = replayOne([
    [10 * HOUR, 9 * HOUR, 500],
    [9 * HOUR - 10 * MINUTE, 8 * HOUR, 500],
  ]);
  expect(episodes.map(({ bad }) => bad)).toEqual([6000, 5000]);
});

test('a large spend that no rule caught is listed, and a small one is not', () => {
  const { episodes, uncaught } = replayOne([
    [2 * DAY, 2 * DAY - 6 * HOUR, 50],
    [5 * HOUR, 5 * HOUR - 10 * MINUTE, 50],
  ]);
  expect(episodes).toEqual([]);
  expect(uncaught).toMatchObject([
    { start: when(2 * DAY), end: when(2 * DAY - 6 * HOUR), bad: 3600, burnRate: 5 },
  ]);
});

test('what an incident spends after its alert has cleared is not caught', () => {
  const { episodes, uncaught } = replayOne([
    [DAY, DAY - HOUR, 500],
    [DAY - HOUR, 12 * HOUR, 50],
  ]);
  expect(uncaught).toMatchObject([{ start: only(episodes).end, end: when(12 * HOUR) }]);
});

test('maintenance neither fires nor costs', () => {
  const span = { start: ago(10 * HOUR + 2 * MINUTE), end: ago(9 * HOUR - 2 * MINUTE) };
  const result = replayOne([[10 * HOUR, 9 * HOUR, 500]], { maintenance: [{ kind: 'once', span }] });
  expect(result).toMatchObject({ episodes: [], uncaught: [], remaining: 1 });
});

test('other targets are replayed, and one is suggested', () => {
  const result = replayOne([[10 * HOUR, 9 * HOUR, 50]], {}, [0.9999, 0.99]);
  expect(result).toMatchObject({ target: 0.99, episodes: [], suggestedTarget: 0.999 });
  expect(result.alternatives.map((one) => [one.target, one.episodes.length])).toEqual([
    [0.9999, 1],
    [0.999, 1],
  ]);
  expect(result.alternatives[1].remaining).toBeCloseTo(1 - 600 / 864, 9);
});

test('each group is replayed by itself, and one that ended before the replay is left out', () => {
  const results = replay([
    { group: { route: 'a' }, bursts: traffic([HOUR, 0, 500]) },
    { group: { route: 'b' }, bursts: traffic() },
    { group: { route: 'c' }, bursts: [], scraped: { end: ago(3 * DAY + MINUTE) } },
  ]);
  expect(results.map(({ group, episodes }) => [group.route, episodes.length])).toEqual([
    ['a', 1],
    ['b', 0],
  ]);
});

test('a few hours of history suggest no target', () => {
  const bursts = traffic().filter(([time]) => time > ago(5 * HOUR));
  expect(only(replay([{ bursts, scraped: { start: ago(5 * HOUR) } }])).suggestedTarget).toBeNull();
});

test('no data is not a quiet month, and a short history says so', () => {
  expect(replay([])).toMatchObject([{ status: 'no_data', suggestedTarget: null }]);
  const bursts = traffic().filter(([time]) => time > ago(DAY));
  expect(replay([{ bursts, scraped: { start: ago(DAY) } }])).toMatchObject([
    { status: 'ok', coverage: expect.closeTo(1 / 3, 6), notes: [{ code: 'partial_period' }] },
  ]);
});
