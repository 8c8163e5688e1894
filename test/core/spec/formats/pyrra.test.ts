import { WEEK } from '../../../../src/core/model/time';
import { adviseOn } from '../../../../src/features/validate/advice';
import { ALL, FAILED, pyrra } from './files';
import { alertsOf, countsOf, expectProblem, only, read } from './reading';

const withIndicator = (indicator: object) => pyrra({ indicator });

test('a ratio, with the labels that Pyrra passes on', () => {
  const ratio = { errors: { metric: FAILED }, total: { metric: ALL }, grouping: ['branch'] };
  const labels = { 'pyrra.dev/team': 'desk', role: 'alert-rules' };
  const slo = only(pyrra({ indicator: { ratio }, target: 99.5 }, { labels, namespace: 'prod' }));
  expect(slo).toMatchObject({ id: 'lending', target: 0.995, groupBy: ['branch'] });
  expect(slo.period).toMatchObject({ kind: 'rolling', length: 4 * WEEK });
  expect(slo.labels).toEqual({ team: 'desk', namespace: 'prod' });
  expect(countsOf(slo)).toEqual({ bad: [FAILED], total: [ALL] });
});

test('latency is the count less the bucket', () => {
  const latency = { success: { metric: 'wait_bucket{le="0.5"}' }, total: { metric: 'wait_count' } };
  const slo = only(withIndicator({ latency }));
  expect(countsOf(slo)).toEqual({
    bad: ['wait_count', expect.stringMatching(/^-1 wait_bucket\{le=~"0\\\\\.50\*\|/)],
    total: ['wait_count'],
  });
  expect(slo.indicator).toMatchObject({ buckets: [{ bound: 0.5 }] });
});

test('native latency is a fraction of the histogram', () => {
  const latencyNative = { latency: '350ms', total: { metric: 'wait' }, grouping: 'branch' };
  const growth = 'sum by (branch) (increase(wait[{{window}}]))';
  const { bad, total } = countsOf(only(withIndicator({ latencyNative })));
  expect(total).toEqual([`query histogram_count(${growth})`]);
  expect(bad.join()).toContain(`histogram_fraction(-Inf, 0.35, ${growth})`);
});

test('each sample of a 0/1 gauge is an event', () => {
  const samples = 'count_over_time(open[{{window}}])';
  expect(countsOf(only(withIndicator({ bool_gauge: { metric: 'open' } })))).toEqual({
    bad: [`query sum(${samples} - sum_over_time(open[{{window}}]))`],
    total: [`query sum(${samples})`],
  });
});

test.each([
  ['4w', ['1h/5m > 14 for 2m', '6h/30m > 7 for 15m', '1d/2h > 2 for 1h', '4d/6h > 1 for 3h']],
  ['7d', ['15m/1m > 14 for 1m', '90m/8m > 7 for 4m', '6h/30m > 2 for 15m', '1d/90m > 1 for 45m']],
  [
    '30d',
    [
      '64m/5m > 14 for 2m',
      '386m/32m > 7 for 16m',
      '1543m/129m > 2 for 64m',
      '6171m/386m > 1 for 193m',
    ],
  ],
  ['1d', ['2m/1m > 14', '13m/1m > 7 for 1m', '51m/4m > 2 for 2m', '206m/13m > 1 for 6m']],
])('the windows scale with a period of %s', (window, tiers) => {
  const expected = tiers.map((tier, i) => `${i < 2 ? 'critical' : 'warning'} ${tier}`);
  expect(alertsOf(only(pyrra({ window })))).toEqual(expected);
});

test('severities are followed where they say how urgent an alert is', () => {
  const severities = { mediumBurn: 'warning', slowBurn: 'page', longTermBurn: 'team-desk' };
  expect(only(pyrra({ alerting: { severities } })).alerts).toMatchObject([
    { severity: 'critical' },
    { severity: 'warning' },
    { severity: 'critical', routing: { severity: 'page' } },
    { severity: 'warning', routing: { severity: 'team-desk' } },
  ]);
});

test.each([
  [{ burnrates: false }, 0, false],
  [{ disabled: true }, 0, false],
  [{ disabled: true, burnrates: true }, 0, false],
  [{ absent: false }, 4, true],
])('disabled alerts stay off: %j', (alerting, count, quietWhenAbsent) => {
  const slo = only(pyrra({ alerting }));
  expect([slo.alerts.length, slo.quietWhenAbsent]).toEqual([count, quietWhenAbsent]);
});

test('the namespace tells namesakes apart, and only those', () => {
  const files = [{ namespace: 'a' }, { namespace: 'b' }, { namespace: 'b', name: 'returns' }];
  const { slos, problems } = read(files.map((metadata) => pyrra({}, metadata)));
  expect([slos.map(({ id }) => id), problems]).toEqual([['a-lending', 'b-lending', 'returns'], []]);
  expectProblem([pyrra(), pyrra()], 'error: the id "lending" is already taken');
});

test.each([
  [pyrra({ target: '0.999' }), 'Did you mean 99.9?'],
  [pyrra({ window: 'a while' }), 'error: "a while" is not a budget period'],
  [pyrra({ indicator: undefined }), 'error: "indicator" is missing'],
  [withIndicator({ bool_gauge: { metric: 'avg(open)' } }), 'error: expected a selector'],
  [withIndicator({ bool_gauge: { metric: 'open', groupping: ['a'] } }), 'Did you mean "grouping"?'],
  [
    withIndicator({ latency: { success: { metric: 'a_bucket' }, total: { metric: 'a_count' } } }),
    'error: without an le matcher',
  ],
])('problem %#', (file, message) => expectProblem(file, message));

test('grouping beside its indicator is not dropped in silence', () => {
  const ratio = { errors: { metric: FAILED }, total: { metric: ALL } };
  expectProblem(withIndicator({ ratio, grouping: ['branch'] }), 'Move it under "ratio"');
});

test('the annotations that Pyrra passes on are kept, and only a link is a runbook', () => {
  const annotations = { 'pyrra.dev/runbook': 'Ask the desk', owner: 'helm' };
  const slo = only(pyrra({}, { annotations }));
  expect([slo.annotations, slo.runbook]).toEqual([{ runbook: 'Ask the desk' }, undefined]);
});

test.each(['v1alpha1', undefined])('the apiVersion %s is read, as Pyrra reads it', (apiVersion) => {
  expect(only({ ...pyrra(), apiVersion })).toMatchObject({ format: 'pyrra', target: 0.999 });
});

test.each([
  ['12h', ['short_window']],
  ['1w', ['short_window']],
  ['9d', []],
])('a window of %s gives the warnings %j', (window, codes) => {
  expect(adviseOn(only(pyrra({ window }))).map(({ code }) => code)).toEqual(codes);
});
