import { DAY } from '../../../../src/core/model/time';
import { ALL, FAILED, generator, LENT } from './files';
import { alertsOf, countsOf, expectProblem, only, OUR_ALERTS, read } from './reading';

const using = (method: string, service_level_indicator: object) =>
  generator({ method, service_level_indicator });

const CONFIG = `backends:
  prometheus: { url: '\${PROMETHEUS_URL}' }
error_budget_policies:
  default:
    steps:
      - { name: hour, window: 3600, burn_rate_threshold: 9, alert: true }
      - { name: week, window: 604800, burn_rate_threshold: 1.5, alert: false }
  calm:
    steps:
      - { name: fortnight, window: 1209600, burn_rate_threshold: 1 }
`;

test('without the shared config, our period and alerts apply', () => {
  const slo = only(generator());
  expect(slo).toMatchObject({ id: 'lending', target: 0.999, labels: { service_name: 'library' } });
  expect(slo.period).toMatchObject({ length: 30 * DAY });
  expect(countsOf(slo)).toEqual({ bad: [ALL, `-1 ${LENT}`], total: [ALL] });
  expect(alertsOf(slo)).toEqual(OUR_ALERTS);
});

test('with it, each step is a rule and the longest is the period', () => {
  const usual = only([generator(), CONFIG]);
  expect(alertsOf(usual)).toEqual(['critical 1h > 9', 'warning 7d > 1.5']);
  expect(usual.period).toMatchObject({ length: 7 * DAY });
  const calm = only([CONFIG, generator({ error_budget_policy: 'calm' })]);
  expect(alertsOf(calm)).toEqual(['warning 14d > 1']);
});

test('the bad filter wins over the valid one', () => {
  const filters = { filter_good: LENT, filter_bad: FAILED, filter_valid: ALL };
  expect(countsOf(only(using('good_bad_ratio', filters)))).toEqual({
    bad: [FAILED],
    total: [LENT, FAILED],
  });
});

test('operators apply from the inside out', () => {
  const filters = {
    filter_good: 'open',
    filter_valid: 'desks',
    operators: ['sum_over_time', 'max'],
  };
  expect(countsOf(only(using('good_bad_ratio', filters))).total).toEqual([
    'query max(sum_over_time(desks[{{window}}]))',
  ]);
});

test('query_sli is a success ratio, counted exactly where it divides counters', () => {
  const expression = `sum(rate(${LENT}[window]))\n/\nsum(rate(${ALL}[window]))`;
  expect(countsOf(only(using('query_sli', { expression }))).bad).toEqual([ALL, `-1 ${LENT}`]);
  expect(
    only(using('query_sli', { expression: 'avg_over_time(open[window:1m])' })).indicator,
  ).toEqual({
    kind: 'ratio',
    of: 'good',
    query: 'avg_over_time(open[{{window}}:1m])',
  });
});

test.each(['wait_bucket', 'wait_bucket{}[window]'])(
  'distribution_cut boundaries %s',
  (expression) => {
    const slo = only(using('distribution_cut', { expression, threshold_bucket: 0.25 }));
    expect(countsOf(slo).total).toEqual(['wait_count']);
    expect(slo.indicator).toMatchObject({ buckets: [{ bound: 0.25 }] });
  },
);

test.each([
  [generator({ backend: 'cloud_monitoring', method: 'x' }), 'the backend is cloud_monitoring'],
  [using('query_sli', { expression: 'up{job="${JOB}"}' }), 'the indicator holds ${JOB}'],
])('what cannot be evaluated is named: %#', (file, reason) => {
  expect(read(file).slos).toMatchObject([
    { indicator: { reason: expect.stringContaining(reason) } },
  ]);
  expectProblem(file, `warning: cannot be evaluated: ${reason}`);
});

test.each([
  [generator({ goal: 99.9 }), 'Did you mean 0.999?'],
  [generator({ method: 'query_sly' }), 'Did you mean "query_sli"?'],
  [generator({ error_budget_policy: 'calm' }), 'warning: no file defines the policy "calm"'],
  [using('good_bad_ratio', { filter_good: LENT }), 'needed here: filter_valid, filter_bad'],
  [
    using('good_bad_ratio', { filter_good: 'a{', filter_valid: ALL }),
    'The whole query is sum(increase(a{[{{window}}]))',
  ],
])('problem %#', (file, message) => expectProblem(file, message));

test('the same filter for good and bad is refused', () => {
  expectProblem(using('good_bad_ratio', { filter_good: ALL, filter_bad: ALL }), 'are the same');
});
