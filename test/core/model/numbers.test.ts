import fc from 'fast-check';
import {
  formatBurnRate,
  formatCompact,
  formatCount,
  formatPercent,
  formatSli,
  formatTarget,
} from '../../../src/core/model/numbers';

test.each([
  [0.99999, 0.999, '99.99%'],
  [0.9999999, 0.99999, '99.9999%'],
  [0.998999, 0.999, '99.89%'],
  [0.999, 0.999, '99.90%'],
  [0.57, 0.99, '57.00%'],
  [1, 0.999, '100%'],
  [0, 0.999, '0.00%'],
])('an SLI of %d against %d reads %s', (sli, target, text) => {
  expect(formatSli(sli, target)).toBe(text);
});

test('an SLI reads as meeting its target, or as 100%, only when it does', () => {
  const target = fc.constantFrom(0.9, 0.99, 0.999, 0.9995, 0.99999, 0.98765);
  fc.assert(
    fc.property(
      target,
      fc.integer({ min: -1000, max: 1000 }),
      fc.integer({ min: 5, max: 12 }),
      (goal, steps, places) => {
        const sli = Math.min(1, Number((goal + steps / 10 ** places).toFixed(places)));
        const shown = parseFloat(formatSli(sli, goal));
        expect(shown >= parseFloat(formatTarget(goal))).toBe(sli >= goal);
        expect(shown === 100).toBe(sli === 1);
      },
    ),
    { seed: 7, numRuns: 1000 },
  );
});

test.each([
  [0.789474, undefined, '78.9%'],
  [0.99996, undefined, '99.9%'],
  [-4.2, undefined, '-420%'],
  [1e-9, undefined, '<0.001%'],
  [-1e-9, undefined, '-0.001%'],
  [0.19999, 0.2, '19.999%'],
])('the share %d beside the limit %s reads %s', (ratio, limit, text) => {
  expect(formatPercent(ratio, limit)).toBe(text);
});

test('a burn rate stays on its side of the threshold', () => {
  expect(
    [14.399, 14.4, 14.44, 20.04, 0.001, 1000].map((rate) => formatBurnRate(rate, 14.4)),
  ).toEqual(['14.399×', '14.4×', '14.44×', '20×', '<0.01×', '1,000×']);
});

test('counts keep the digits that matter', () => {
  expect([0, 0.034, 14.44, 1_234_567.8].map(formatCount)).toEqual([
    '0',
    '0.03',
    '14.4',
    '1,234,568',
  ]);
  expect([0, 950, 12_345, 999_999].map(formatCompact)).toEqual(['0', '950', '12.3k', '1M']);
});
