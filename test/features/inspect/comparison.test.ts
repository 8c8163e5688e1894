import { errorSignal, latencySignals, rateSignal } from '../../../src/features/inspect/comparison';

const events = (total: number, bad = 0) => ({ total, bad });
const timed = (value: number, observations: number) => ({
  observations,
  percentiles: { p50: { value }, p99: { value } },
});

test.each([
  [20_000, 10_000, 'up'],
  [0, 10_000, 'down'],
  [1_100_000, 1_000_000, null],
  [6, 2, null],
])('a rate of %d beside %d is marked %s', (now, before, change) => {
  const signal = rateSignal([events(now), events(before), undefined], 100);
  expect(signal).toEqual({
    name: 'rate',
    now: { value: now / 100 },
    yesterday: { value: before / 100, change },
    lastWeek: null,
  });
});

test.each([
  ['five times the errors, though far below any threshold', 500, 100, 'up'],
  ['a recovery', 10, 500, 'down'],
  ['three errors beside none', 3, 0, null],
  ['a fifth more', 12_000, 10_000, null],
])('%s (%d beside %d) is marked %s', (_, now, before, change) => {
  const { lastWeek } = errorSignal([events(1e6, now), undefined, events(1e6, before)]);
  expect(lastWeek?.change).toBe(change);
});

test('a window with a gap has an error ratio, but no rate', () => {
  const samples = [{ ...events(100, 50), isPartial: true }, events(1000), undefined] as const;
  expect(rateSignal(samples, 60)).toMatchObject({ now: null, yesterday: { change: null } });
  expect(errorSignal(samples).now).toEqual({ value: 0.5 });
});

test('a window without events has no error ratio', () => {
  const signal = errorSignal([events(0), events(100, 50), undefined]);
  expect(signal).toMatchObject({ now: null, yesterday: { value: 0.5, change: null } });
});

test('a percentile is marked only when enough observations lie beyond it', () => {
  const signals = latencySignals([timed(2, 500), timed(1, 500), timed(1.9, 500)]);
  expect(signals).toMatchObject([
    { name: 'p50', yesterday: { change: 'up' }, lastWeek: { change: null } },
    { name: 'p95', now: null },
    { name: 'p99', yesterday: { change: null } },
  ]);
});
