import { HOUR } from '../../../src/core/model/time';
import { type Bar, drawChart, drawTimeAxis } from '../../../src/features/inspect/view/charts';
import { PLAIN } from '../../../src/ui/style';
import { AT } from '../../support/history';

function draw(bars: Bar[]) {
  const chart = {
    bars,
    rows: 2,
    range: [0, 16],
    format: String,
    colourOf: () => 'green' as const,
  } as const;
  return drawChart(chart, PLAIN);
}

test('zero, a time without events and each cause of a gap all look different', () => {
  expect(draw([0, 4, 8, 12, 16, 'idle', 'targets_down', 'no_targets', 'no_samples', 0])).toEqual([
    '     16 ┤   ▄█ ░▒╎',
    '      0 ┤▁▄███·░▒╎▁',
  ]);
});

test('the axis has round times, the date at midnight, and the onset', () => {
  const span = { start: AT - 18 * HOUR, end: AT };
  expect(drawTimeAxis(span, 36, AT - 2 * HOUR, PLAIN)).toEqual([
    '        └┬───────────┬───────────┬───────▲──┬',
    '       18:00       05-20       06:00    12:00',
  ]);
});

test('times neither touch each other nor leave the screen, at any width', () => {
  for (let width = 31; width <= 150; width++) {
    for (const hours of [0.1, 1, 6, 24, 72, 720, 9600]) {
      const [, times] = drawTimeAxis({ start: AT - hours * HOUR, end: AT }, width, null, PLAIN);
      expect(times).toMatch(/^( +\d\d[:-]\d\d)*$/);
      expect(times.length).toBeLessThanOrEqual(width + 9);
    }
  }
});
