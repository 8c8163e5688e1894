import { suggestTarget } from '../../src/engine/suggest';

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
