import { silenceQuery } from '../../../src/core/promql/alerting';
import { operand } from '../../../src/core/promql/build';
import { firstFailures } from '../../../src/core/promql/growth';
import { ratioQueries } from '../../../src/core/promql/ratio';
import { BAD, INDICATORS } from './indicators';

const over1h = (name: keyof typeof INDICATORS, groupBy: string[] = []) =>
  ratioQueries({ indicator: INDICATORS[name], groupBy }, 3600);

const FIRST = firstFailures(BAD.selector, { metric: 'hits_total', matchers: [] }, 3600);

test('a first failure counts, a missing error series is no errors, and no events is no value', () => {
  const [bad, total] = ['hits_total{code="500"}', 'hits_total'].map(
    (series) => `(sum(increase(${series}[1h])) or vector(0)) + (sum(${FIRST}) or vector(0))`,
  );
  expect(over1h('events')).toEqual({
    errorRatio: `(${bad}) / ((${total}) > 0)`,
    counts: { bad, total },
  });
});

test('with groups, the zero is filled in from the total', () => {
  const { errorRatio, counts } = over1h('events', ['route']);
  expect(errorRatio).toBe(`(${counts.bad} or 0 * ${counts.total}) / (${counts.total} > 0)`);
});

test('a difference survives a missing side', () => {
  expect(over1h('fromGood')?.counts?.bad).toBe(
    '(sum(increase(hits_total[1h])) or vector(0)) - (sum(increase(hits_total{code="200"}[1h])) or vector(0))',
  );
  expect(over1h('fromGood', ['route'])?.counts?.bad).toBe(
    'sum without (slo_term) (' +
      'label_replace(sum by (route) (increase(hits_total[1h])), "slo_term", "1", "", "") or ' +
      'label_replace(-1 * sum by (route) (increase(hits_total{code="200"}[1h])), "slo_term", "2", "", ""))',
  );
});

test('a rate becomes a count', () => {
  expect(over1h('rates')?.counts?.total).toBe('3600 * rate(hits_total[1h])');
});

test('a ready ratio has no counts', () => {
  expect(over1h('ratio')).toEqual({ errorRatio: '1 - avg_over_time(health[1h])' });
  expect(over1h('scalarRatio')?.errorRatio).toBe('1 - vector(scalar(avg_over_time(health[1h])))');
});

test('time slices are a subquery that leaves NaN out', () => {
  const slices = '((depth >= -Inf) >= bool 100)[1h:5m]';
  expect(over1h('slices')?.errorRatio).toBe(
    `sum_over_time(${slices}) / count_over_time(${slices})`,
  );
});

test('a slice of events is bad above the share that its target allows', () => {
  const { errorRatio } = ratioQueries({ indicator: INDICATORS.events, groupBy: [] }, 300);
  expect(over1h('slicedEvents')?.counts?.bad).toBe(
    `sum_over_time(((${errorRatio}) > bool 0.001)[1h:5m])`,
  );
});

test('what cannot be evaluated has no query, nor has a composite of it', () => {
  const indicator = { kind: 'unsupported', reason: 'a plugin' } as const;
  const members = INDICATORS.journey.members.map((one) => ({
    ...one,
    slo: { ...one.slo, indicator },
  }));
  for (const one of [indicator, { ...INDICATORS.journey, members }]) {
    expect(ratioQueries({ indicator: one, groupBy: [] }, 3600)).toBeUndefined();
    expect(silenceQuery(one, 900)).toBeUndefined();
  }
});

test('silence is the absence of the total', () => {
  expect(silenceQuery(INDICATORS.events, 900)).toBe('absent_over_time(hits_total[15m])');
  expect(silenceQuery(INDICATORS.slices, 900)).toBe('absent_over_time((depth)[20m:5m])');
});

test.each([
  ['a{b=") + ("}', false],
  ['sum by (a) (b + c)', false],
  ['sum(b) without (a)', false],
  ['(a + b)', false],
  ['(a) or (b)', true],
  ['sum(a{b="("}) / sum(a{b=")"})', true],
  ['-a', true],
  ['a offset 5m', true],
])('as an operand, %s needs parentheses: %s', (query, isOpen) => {
  expect(operand(query)).toBe(isOpen ? `(${query})` : query);
});
