import { nativeObservations, seriesBySeries } from '../../../src/core/promql/native';
import { withMatchers } from '../../../src/core/promql/rewrite';

test.each([
  ['up', 'up{zone="a\\"b"}'],
  [
    'sum(rate(a{x="up"}[{{window}}])) / (b offset 1d)',
    'sum(rate(a{x="up",zone="a\\"b"}[{{window}}])) / (b{zone="a\\"b"} offset 1d)',
  ],
  ['max({__name__=~"a|b"})', 'max({__name__=~"a|b",zone="a\\"b"})'],
  ['vector(1)', 'vector(1)'],
])('every selector of %s is narrowed', (query, narrowed) => {
  expect(withMatchers(query, [{ label: 'zone', op: '=', value: 'a"b' }])).toBe(narrowed);
});

test.each([[[]], [['route']]])('a native histogram grouped by %j is counted by series', (by) => {
  const term = nativeObservations({ metric: 'took', matchers: [] }, by);
  expect(seriesBySeries(term, by).query).toBe('histogram_count((increase(took[{{window}}])))');
});
