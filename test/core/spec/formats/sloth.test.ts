import { DAY } from '../../../../src/core/model/time';
import { ALL, FAILED, LENT, rate, sloth } from './files';
import { alertsOf, countsOf, expectProblem, only, read } from './reading';

const events = (error_query: string, total_query = rate(ALL)) =>
  sloth({ sli: { events: { error_query, total_query } } });
const raw = (error_ratio_query: string) => sloth({ sli: { raw: { error_ratio_query } } });
const over = (days: number) => ({
  target: { budget_period: { kind: 'rolling', length: days * DAY } as const },
});

test('a file gives exact counters and the alerts of Sloth', () => {
  const slo = only(sloth({ labels: { tier: 1 } }, { labels: { tier: 2, team: 'desk' } }));
  expect(slo).toMatchObject({
    id: 'library-lending',
    format: 'sloth',
    target: 0.999,
    labels: { service: 'library', tier: '1', team: 'desk' },
    period: { kind: 'rolling', length: 30 * DAY },
    location: { file: '0.yaml', line: 4 },
  });
  expect(countsOf(slo)).toEqual({ bad: [FAILED], total: [ALL] });
  expect(alertsOf(slo)).toEqual([
    'critical 1h/5m > 14.4',
    'critical 6h/30m > 6',
    'warning 1d/2h > 3',
    'warning 3d/6h > 1',
  ]);
});

test('the Kubernetes resource has the same keys in camel case', () => {
  const slo = only(`apiVersion: sloth.slok.dev/v1
kind: PrometheusServiceLevel
metadata: { name: library }
spec:
  service: library
  slos:
    - name: lending
      objective: 99.5
      labels: { release: 1.10 }
      sli:
        events:
          errorQuery: sum by (branch) (rate(${FAILED}[{{- .window -}}]))
          totalQuery: sum(rate(${ALL}[{{ .window}}])) by (branch)
      alerting:
        labels: { route: desk, severity: low }
        pageAlert: { labels: { severity: wake-me } }
        ticketAlert: { disable: true }
`);
  expect(slo).toMatchObject({ groupBy: ['branch'], target: 0.995, labels: { release: '1.10' } });
  expect(alertsOf(slo)).toEqual(['critical 1h/5m > 14.4', 'critical 6h/30m > 6']);
  expect(slo.alerts[0]).toHaveProperty('routing', {
    sloth_severity: 'page',
    route: 'desk',
    severity: 'wake-me',
  });
});

test('disabled alerts stay off, and an empty block is on', () => {
  const off = { disable: true };
  const silent = only(sloth({ alerting: { page_alert: off, ticket_alert: off } }));
  expect(silent).toMatchObject({ alerts: [], quietWhenAbsent: true });
  const tickets = only(sloth({ alerting: { page_alert: off, ticket_alert: null } }));
  expect(tickets.alerts.map(({ severity }) => severity)).toEqual(['warning', 'warning']);
});

describe('the period comes from the config', () => {
  const tier = (errorBudgetPercent: number, longWindow: string, shortWindow: string) => ({
    errorBudgetPercent,
    longWindow,
    shortWindow,
  });
  const windows = (percent = 8) => ({
    apiVersion: 'sloth.slok.dev/v1',
    kind: 'AlertWindows',
    spec: {
      sloPeriod: '7d',
      page: { quick: tier(percent, '1h', '5m'), slow: tier(12.5, '6h', '30m') },
      ticket: { quick: tier(20, '1d', '2h'), slow: tier(42, '3d', '6h') },
    },
  });

  test('and moves the thresholds, also below 1', () => {
    const thresholds = only(sloth(), over(28)).alerts.map(
      (rule) => 'threshold' in rule && rule.threshold,
    );
    expect(thresholds).toEqual([13.44, 5.6, 2.8, 0.933333333333]);
  });

  test('and picks the AlertWindows of another file', () => {
    expect(alertsOf(only([sloth(), windows()], over(7)))).toEqual([
      'critical 1h/5m > 13.44',
      'critical 6h/30m > 3.5',
      'warning 1d/2h > 1.4',
      'warning 3d/6h > 0.98',
    ]);
  });

  test('so windows for another period are pointed out, and rivals refused', () => {
    expectProblem([sloth(), windows()], 'warning: these windows are not used', 'budget_period');
    const { problems } = read([sloth(), windows(), windows(9)], over(7));
    expect(problems).toEqual([expect.stringContaining('error: other AlertWindows for 7d differ')]);
  });
});

test('a latency query finds its bucket in any spelling, and needs it to exist', () => {
  const [count, bucket] = [rate('wait_count{a="b"}'), rate('wait_bucket{le="1",a="b"}')];
  const slo = only(events(`(${count} - ${bucket})`, count));
  expect(countsOf(slo).bad[1]).toMatch(/^-1 wait_bucket\{a="b",le=~"1\(/);
  expect(slo.indicator).toMatchObject({
    buckets: [{ bound: 1, count: { metric: 'wait_count' } }],
    histogram: { selector: { metric: 'wait' } },
  });
});

test('other PromQL runs as written, without the zero that would hide missing data', () => {
  const total = 'sum_over_time(count(shelf_load)[{{.window}}:])';
  const slo = only(events(`${total.replace('load', 'load > 1')} OR on() vector(0)`, total));
  expect(countsOf(slo).bad).toEqual(['query sum_over_time(count(shelf_load > 1)[{{window}}:])']);
});

test('a count over a level is kept as the ratio that Sloth would take', () => {
  const slo = only(events('sum(increase(a[{{.window}}]))', 'sum(avg_over_time(b[{{.window}}]))'));
  expect(slo.indicator).toEqual({
    kind: 'ratio',
    of: 'bad',
    query: '(sum(increase(a[{{window}}]))) / (sum(avg_over_time(b[{{window}}])))',
  });
});

test.each([
  [`${rate(FAILED)} / ${rate(ALL)}`, [FAILED]],
  [`(${rate(FAILED)} / (${rate(ALL)} > 0)) or on() vector(0)`, [FAILED]],
  [`1 - (${rate(LENT)} / ${rate(ALL)})`, [ALL, `-1 ${LENT}`]],
])('the raw ratio %s is taken apart into counters', (query, bad) => {
  expect(countsOf(only(raw(query)))).toEqual({ bad, total: [ALL] });
});

test('any other raw ratio stays one', () => {
  expect(only(raw('1 - avg_over_time(open[{{.window}}])')).indicator).toEqual({
    kind: 'ratio',
    of: 'bad',
    query: '1 - avg_over_time(open[{{window}}])',
  });
});

const metricsQl = { chain: [{ id: 'sloth.dev/contrib/validate_victoria_metrics/v1' }] };

test.each([
  [sloth({ sli: { plugin: { id: 'desk/queue' } } }), 'the SLI plugin desk/queue is Go code'],
  [{ ...raw('share_gt(a[{{.window}}], 1)'), slo_plugins: metricsQl }, 'the query is MetricsQL'],
  [raw('desk:errors:ratio_rate{{.window}}'), 'the window is part of a name or a label'],
  [raw('desk:errors{over="{{.window}}"}'), 'the window is part of a name or a label'],
])('what cannot be evaluated is named, and leaves the others alone: %#', (file, reason) => {
  const { slos, problems } = read({ ...file, slos: [...file.slos, ...sloth({ name: 'ok' }).slos] });
  expect(slos.map(({ indicator }) => indicator)).toMatchObject([
    { kind: 'unsupported', reason: expect.stringContaining(reason) },
    { kind: 'events' },
  ]);
  expect(problems).toEqual([expect.stringContaining(`warning: cannot be evaluated: ${reason}`)]);
});

test.each([
  [sloth({ objective: 100 }), 'error: a target of 100% leaves no error budget'],
  [sloth({ objective: 0.999 }), 'Did you mean 99.9?'],
  [sloth({}, { service: undefined }), 'error: "service" is missing'],
  [sloth({ sli: {} }), 'error: one of these keys is needed here: events, raw, plugin'],
  [sloth({ sli: undefined }), 'error: "sli" is missing'],
  [sloth({ sli: { raw: {}, plugin: {} } }), 'error: "raw" and "plugin" exclude each other'],
  [sloth({}, { slos: [] }), 'error: the list of SLOs is empty'],
  [events(rate(ALL)), 'error: the bad events and the total are the same'],
  [events('sum(rate(a[5m]))'), 'error: the query has no {{.window}}'],
  [events(rate(FAILED, ' by (branch) ')), 'error: one query sums by (branch) and the other by ()'],
  [sloth({ alerting: { page_alert: { disabled: true } } }), 'Did you mean "disable"?'],
  [sloth({ plugins: { chain: [{ id: 'desk/weights' }] } }), 'warning: the plugin desk/weights'],
])('problem %#', (file, message) => expectProblem(file, message));

test('a mistake in a query is shown at its own column', () => {
  const { diagnostics } = read(events('sum(rate(a[{{.window}}])) + rat(b[{{ .window }}])'));
  const [{ location, excerpt }] = diagnostics;
  expect(excerpt?.text.slice((location?.column ?? 0) - 1)).toBe('rat(b[{{ .window }}])');
});

test("a key in the other kind's spelling is told its name", () => {
  const resource = (spec: object) => ({
    apiVersion: 'sloth.slok.dev/v1',
    kind: 'PrometheusServiceLevel',
    spec,
  });
  const mixed = sloth({ sli: { events: { error_query: rate(FAILED), totalQuery: rate(ALL) } } });
  expectProblem(resource(mixed), 'Rename "error_query" to "errorQuery"');
  expectProblem(mixed, 'Rename "totalQuery" to "total_query"');
});
