import { adviseOn, suggestTarget } from '../../../src/features/backtest/suggest';

test.each([
  ['leaves a quarter of the budget', 1_000_000, 750, 0.999],
  ['steps down when less would be left', 1_000_000, 751, 0.998],
  ['is no stricter than the traffic can show', 10_000, 0, 0.999],
  ['stops at five nines', 1e9, 0, 0.99999],
  ['is absent for too few events', 99, 0, undefined],
  ['is absent for a service that fails too often', 10_000, 2000, undefined],
  ['is absent without events', 0, 0, undefined],
])('the suggested target %s', (_, total, bad, target) => {
  expect(suggestTarget([{ total, bad }])).toBe(target);
});

test('the worst period decides, and idle ones do not', () => {
  const periods = [
    { total: 1_000_000, bad: 10 },
    { total: 0, bad: 0 },
    { total: 1_000_000, bad: 3000 },
  ];
  expect(suggestTarget(periods)).toBe(0.995);
});

test.each([
  ['is kept when it was met with few events', 750, 1, 0.995, 'held'],
  ['is loosened when it was missed', 750, 5, 0.98, 'strictest'],
  ['is tightened when there is room', 1_000_000, 750, 0.999, 'strictest'],
  ['gets no advice from too few events', 99, 0, null, 'too_quiet'],
  ['gets no advice from too many failures', 10_000, 2000, null, 'too_bad'],
])('a target of 99.5%% %s', (_, total, bad, suggestedTarget, suggestion) => {
  expect(adviseOn(0.995, [{ total, bad }])).toEqual({ suggestedTarget, suggestion });
});
