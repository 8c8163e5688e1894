import { join } from 'node:path';
import { parse, parseAllDocuments, stringify } from 'yaml';
import { HOUR } from '../../../src/core/model/time';
import { pyrra, rate, sloth } from '../../core/spec/formats/files';
import { counter, gauge, ROOT, runCli } from '../../support';
import { expectAccepted, expectPassing } from './promtool';

const native = (keys: object = {}) => ({
  sli: {
    name: 'Loans',
    source: { bad: 'loans_total{code="500"}', total: 'loans_total' },
    target: { success_rate: '99.9%' },
    alerting: { burn_rate_alerts: [{ window: '1h', burn_rate_threshold: 14.4 }] },
    ...keys,
  },
});

function rules(specs: object | object[], ...args: string[]) {
  const stdin = [specs]
    .flat()
    .map((spec) => stringify(spec))
    .join('---\n');
  return runCli(['rules', '-', ...args], { stdin });
}

const alertsIn = (file: string) => parse(file).groups[0].rules.filter((rule) => rule.alert);

/** Two hours in which one loan in ten fails. */
const failing = (labels: Record<string, string>) =>
  Object.entries({ 200: 9, 500: 1 }).map(([code, events]) =>
    counter('loans_total', { ...labels, code }, { from: 0, to: 2 * HOUR, phase: 0, events }),
  );

test('the text of a rule file', async () => {
  const alerting = { ...native().sli.alerting, minimum_request_count: 50 };
  const run = await rules(
    native({ alerting, labels: { team: 'desk', paid: 'no' } }),
    '--interval',
    '30s',
  );
  expect(run).toMatchObject({ code: 0, stderr: '' });
  // What the recorded figures come to is tested with promtool.
  const down = 'max(up and on (job) last_over_time(loans_total[1d])) == 0';
  const outline = run.stdout.replace(/expr: round\(.*/g, 'expr: round(…)');
  expect(outline).toBe(`# Written by \`slo rules\`. Change the specs, not this file.
groups:
  - name: slo:loans
    interval: 30s
    rules:
      - record: slo:burn_rate:5m
        expr: round(…)
        labels:
          slo: loans
      - record: slo:burn_rate:1h
        expr: round(…)
        labels:
          slo: loans
      - record: slo:events:1h
        expr: round(…)
        labels:
          slo: loans
      - alert: SloBudgetBurn
        expr: |-
          slo:burn_rate:1h{slo="loans"} >= 14.4
          unless slo:burn_rate:5m{slo="loans"} < 14.4
          and slo:events:1h{slo="loans"} >= 50
        labels:
          team: desk
          paid: "no"
          slo: loans
          severity: critical
          window: 1h
          threshold: "14.4"
        annotations:
          summary: Loans is burning its budget
          description: Fires because the burn rate is at least 14.4× over both 1h and 5m. The burn rate over 1h is {{ $value | printf "%.1f" }}×. The target is 99.9%, 30d rolling.
      - alert: SloServiceDown
        expr: ${down}
        for: 2m
        labels:
          team: desk
          paid: "no"
          slo: loans
          severity: critical
        annotations:
          summary: Loans is down
          description: No target answers its scrapes, so the requests that fail are not counted.
      - alert: SloNoData
        expr: absent_over_time(loans_total[15m]) unless on () (${down})
        labels:
          team: desk
          paid: "no"
          slo: loans
          severity: critical
        annotations:
          summary: Loans has no data
          description: The SLO's metrics have stopped or never began, so its other alerts cannot fire.
`);
});

test('promtool accepts the rules of every example', async () => {
  const run = await runCli(['rules', join(ROOT, 'slo-specs')]);
  expect(parse(run.stdout).groups.length).toBeGreaterThan(20);
  expectAccepted(run.stdout);
});

test('each SLO gets a PrometheusRule with its own group, under a name that Kubernetes takes', async () => {
  const specs = ['loans', 'Late_fees', 'late-fees'].map((id) => native({ id }));
  const flags = '-o kubernetes --name desk --namespace prod --resource-label release=prom';
  const [file, resources] = [await rules(specs), await rules(specs, ...flags.split(' '))];
  const names = ['desk-loans', expect.stringMatching(/^desk-late-fees-\w{8}$/), 'desk-late-fees'];
  expect(resources.stderr).toBe('');
  expect(parseAllDocuments(resources.stdout).map((document) => document.toJS())).toEqual(
    parse(file.stdout).groups.map((group, i) => ({
      apiVersion: 'monitoring.coreos.com/v1',
      kind: 'PrometheusRule',
      metadata: { name: names[i], namespace: 'prod', labels: { release: 'prom' } },
      spec: { groups: [group] },
    })),
  );
});

test('objects without a label come with advice on how to get them loaded', async () => {
  const { stdout, stderr } = await rules(native(), '-o', 'kubernetes');
  expect(stdout).toMatch(/^# .*ruleSelector/m);
  expect(stderr).toContain('--resource-label release=NAME');
});

test.each([
  ['--namespace prod', 'need --output kubernetes'],
  ['-o kubernetes --name Desk', 'lower-case'],
  ['-o kubernetes --resource-label release', 'release=prometheus'],
  ['--interval soon', 'Write it like 5m'],
])('%s is refused', async (flags, message) => {
  const run = await rules(native(), ...flags.split(' '));
  expect(run).toMatchObject({ code: 2, stdout: '', stderr: expect.stringContaining(message) });
});

describe("another tool's alerts", () => {
  test('keep their comparison, their wait and their labels', async () => {
    const [fast] = alertsIn(
      (await rules(pyrra({ alerting: { severities: { fastBurn: 'P1' } } }))).stdout,
    );
    expect(fast).toMatchObject({
      expr: 'slo:burn_rate:1h{slo="lending"} > 14\nunless slo:burn_rate:5m{slo="lending"} <= 14',
      for: '2m',
      labels: { severity: 'P1' },
    });
    const [page] = alertsIn(
      (await rules(sloth({ alerting: { labels: { routingKey: 'a' } } }))).stdout,
    );
    expect(page.labels).toMatchObject({
      routingKey: 'a',
      service: 'library',
      severity: 'critical',
    });
  });

  test('stay off when they are disabled, while the burn rate is still recorded', async () => {
    const { stdout } = await rules(pyrra({ alerting: { burnrates: false, absent: false } }));
    expect(parse(stdout).groups[0].rules).toMatchObject([{ record: 'slo:burn_rate:1h' }]);
  });
});

describe('what a rule cannot express is said, on standard error and in the file', () => {
  const plugin = sloth({ sli: { plugin: { id: 'desk/queue' } } });
  const journey = {
    name: 'Visit',
    source: undefined,
    success_definition: { journey: ['loans', 'library-lending'] },
  };

  test.each([
    [
      [sloth(), native({ source: { ...native().sli.source, counts: 'per_push' } })],
      'loans: no rules are written: its counts are per push',
    ],
    [
      [
        native({
          source: { metric: 'loan_seconds' },
          success_definition: { latency: { threshold: '1s', native: true } },
        }),
      ],
      'loans: the rules need histogram_count; VictoriaMetrics has none',
    ],
    [
      [
        native({
          source: {
            bad: 'count(avg_over_time(up[{{window}}]) < 0.7)',
            total: 'count(avg_over_time(up[{{window}}]))',
          },
        }),
      ],
      'loans: its PromQL does not add up over time',
    ],
    [[native(), plugin], 'library-lending: no rules are written: the SLI plugin desk/queue'],
    [
      [native(), sloth(), native({ ...journey, alerting: { minimum_request_count: 5 } })],
      'visit: the rules have no event count',
    ],
  ])('%#', async (specs, message) => {
    const { code, stdout, stderr } = await rules(specs);
    expect([code, stdout, stderr]).toEqual([
      0,
      expect.stringContaining(`# ${message}`),
      expect.stringContaining(message),
    ]);
    expectAccepted(stdout);
  });

  test('and no rules at all is an error', async () => {
    expect(await rules(plugin)).toMatchObject({ code: 2, stdout: '' });
  });
});

test('rules that differ only in their short window are one alert', async () => {
  const twins = ['5m', '10m'].map((short_window) => ({
    window: '1h',
    short_window,
    burn_rate_threshold: 5,
  }));
  const { stdout } = await rules(native({ alerting: { burn_rate_alerts: twins } }));
  expect(alertsIn(stdout)[0].expr).toMatch(/:5m.*\nor .*:10m/s);
  expectAccepted(stdout);
});

test('hostile names and labels stay text, also in templates', async () => {
  const hostile = '{{ query "up" }} {{{ <script> | =SUM(1) ::error:: <!channel> "q" \\ #: {';
  const labels = { note: hostile, 'a.b/c': 'line\nbreak\u009b', severity: 'mine' };
  const { stdout } = await rules(
    native({ id: 'loans', name: hostile, labels, group_by: ['desk'] }),
  );
  expectAccepted(stdout);
  const exp_labels = {
    ...{ slo: 'loans', severity: 'critical', window: '1h', threshold: '14.4', desk: '{{ 1 }}' },
    ...{ note: hostile, a_b_c: 'line\\nbreak\\u009b', exported_severity: 'mine' },
  };
  const exp_annotations = {
    summary: `${hostile} (desk={{ 1 }}) is burning its budget`,
    description:
      'Fires because the burn rate is at least 14.4× over both 1h and 5m. The burn rate over 1h is 100.0×. The target is 99.9%, 30d rolling.',
  };
  expectPassing(stdout, failing({ desk: '{{ 1 }}' }), '1h', {
    alert_rule_test: [
      {
        eval_time: '2h',
        alertname: 'SloBudgetBurn',
        exp_alerts: [{ exp_labels, exp_annotations }],
      },
    ],
  });
});

test("groups stay apart when their label has the name of one of the rule's", async () => {
  const by = ' by (service, severity) ';
  const error_ratio_query = `avg${by}(${rate('loans_total{code="500"}', by)} / ${rate('loans_total', by)})`;
  const { stdout } = await rules(sloth({ sli: { raw: { error_ratio_query } } }));
  const groups = [
    ['a', 'x'],
    ['a', 'y'],
    ['b', 'x'],
  ];
  const history = groups.flatMap(([service, severity]) => failing({ service, severity }));
  const expr =
    'count by (service, exported_severity) (ALERTS{sloth_severity="page",severity="critical"})';
  const exp_samples = groups.map(([service, severity]) => ({
    labels: `{service="${service}",exported_severity="${severity}"}`,
    value: 1,
  }));
  expectPassing(stdout, history, '1h', {
    promql_expr_test: [{ expr, eval_time: '2h', exp_samples }],
  });
});

test('a freshness rule fires once the last success has been too old for long enough', async () => {
  const { stdout } = await rules(
    parse(`
sli:
  name: dump
  source: { metric: done_at }
  success_definition: { freshness: { max_age: 30m } }
  target: 99%
  alerting:
    burn_rate_alerts: none
    rate_based: { window: 10m, error_rate_threshold: 50%, severity: page, for: 10m }`),
  );
  const schedule = { from: 0, to: 3 * 3600, phase: 0 };
  const history = [gauge('done_at', {}, { ...schedule, value: (time) => Math.min(time, 3600) })];
  const at = (eval_time: string, alertstate?: string) => ({
    expr: 'count by (alertstate) (ALERTS{severity="page"})',
    eval_time,
    exp_samples: alertstate ? [{ labels: `{alertstate="${alertstate}"}`, value: 1 }] : [],
  });
  expectPassing(stdout, history, '1m', {
    promql_expr_test: [at('90m'), at('100m', 'pending'), at('110m', 'firing')],
  });
});
