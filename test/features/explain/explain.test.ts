import { join } from 'node:path';
import { stringify } from 'yaml';
import { DAY } from '../../../src/core/model/time';
import { openSlo, sloth } from '../../core/spec/formats/files';
import { AT, counter, ROOT, runCli, startPrometheus } from '../../support';

const SPEC = `sli:
  name: Loans
  description: >
    A reader who asks for a book
    gets an answer.
  labels: { team: desk }
  source:
    metric: loans_total
    labels: { http_status: code }
  success_definition:
    http_status: { error: [5xx], excluded: [404] }
    additional_error_conditions: [The scanner jammed]
  target: { success_rate: 99% }
  maintenance:
    - { from: 2026-04-01T00:00:00Z, to: 2026-04-01T02:00:00Z, reason: stocktaking }
  alerting:
    burn_rate_alerts: [{ window: 1h, burn_rate_threshold: 14.4 }]
    minimum_request_count: 20
`;

const explain = (stdin: string, ...args: string[]) => runCli(['explain', '-', ...args], { stdin });
const asJson = async (stdin: string, ...args: string[]) =>
  JSON.parse((await explain(stdin, '-o', 'json', ...args)).stdout).slos[0];

test('shows maintenance in the zone that is asked for', async () => {
  const { counting } = await asJson(SPEC, '--timezone', 'Europe/Berlin');
  expect(counting.excluded).toContain(
    'maintenance from 2026-04-01T02:00:00+02:00 to 2026-04-01T04:00:00+02:00 (stocktaking)',
  );
});

test('says what counts, with the prose of the spec, the alerts and the queries', async () => {
  const { code, stdout } = await explain(SPEC);
  const prose = stdout.replace(/\s+/g, ' ');
  expect(code).toBe(0);
  for (const part of [
    'Loans (loans) A reader who asks for a book gets an answer.',
    'The budget is 1%: 1 event in 100, or 7h 12m of full outage',
    'bad code is 5xx excluded code is 404 maintenance from 2026-04-01T00:00:00Z to 2026-04-01T02:00:00Z (stocktaking)',
    'Measured by total loans_total{',
    '- The scanner jammed',
    'critical when the burn rate is at least 14.4× over both 1h and 5m (14.4% bad, 2% of the budget)',
    'fewer than 20 events',
    '# Share of bad events over 1h ((sum(increase(loans_total{',
    "see a series' first value only for errors",
    'The queries count maintenance',
  ]) {
    expect(prose).toContain(part);
  }
});

test('only PromQL is wider than the terminal, and it is on one line', async () => {
  const { stdout } = await runCli(['explain', '-'], { stdin: SPEC, env: { COLUMNS: '50' } });
  const wide = stdout.split('\n').filter((line) => line.length > 50);
  expect(wide.filter((line) => !line.includes('loans_total{'))).toEqual([]);
  const { queries, budgetQuery } = await asJson(SPEC);
  expect(wide).toEqual(expect.arrayContaining([`  ${queries[0].errorRatio}`, `  ${budgetQuery}`]));
});

test('JSON has the queries of the window that was asked for, and of each rule', async () => {
  const slo = await asJson(SPEC, '--window', '2 days');
  expect(slo.queries.map(({ window }) => window)).toEqual(['2d', '5m', '1h']);
  expect(slo).toMatchObject({
    id: 'loans',
    target: 0.99,
    period: '30d rolling',
    alerts: [
      { window: '1h', shortWindow: '5m', threshold: 14.4, errorRatio: 0.144, budgetShare: 0.02 },
    ],
    notes: [{ code: 'unmeasured' }],
  });
});

test('the queries give the figures of check on a real Prometheus', async () => {
  const loans = (code: string, events: number) =>
    counter('loans_total', { code }, { from: AT - 2 * DAY, interval: 300, events });
  const { url } = await startPrometheus([loans('200', 996), loans('500', 4), loans('404', 70)]);
  const ask = async (query: string) => {
    const body = new URLSearchParams({ query, time: String(AT) });
    return (await fetch(`${url}/api/v1/query`, { method: 'POST', body })).json();
  };
  const valueOf = async (query: string) => Number((await ask(query)).data.result[0].value[1]);

  const { queries, budgetQuery } = await asJson(SPEC);
  const checked = await runCli(['check', '-', '--url', url, '-o', 'json'], { stdin: SPEC });
  const [{ budget, sli }] = JSON.parse(checked.stdout).results;
  expect(await valueOf(queries[0].errorRatio)).toBeCloseTo(1 - sli, 4);
  expect(await valueOf(queries[0].burnRate)).toBeCloseTo(0.4, 4);
  expect(await valueOf(budgetQuery)).toBeCloseTo(budget.remaining, 2);

  const examples = await runCli(['explain', join(ROOT, 'slo-specs'), '-o', 'json']);
  const all = JSON.parse(examples.stdout).slos.map(
    (slo) => slo.budgetQuery ?? slo.queries[0].burnRate,
  );
  expect(all.length).toBeGreaterThan(20);
  for (const query of all)
    expect({ query, ...(await ask(query)) }).toMatchObject({ status: 'success' });
});

test("another tool's file is put in words, with how that tool's figure differs", async () => {
  expect((await asJson(stringify(sloth()))).differences.join()).toContain(
    'mean of 5-minute ratios',
  );
  const objectives = [{ target: 0.99, timeSliceTarget: 0.95, timeSliceWindow: '5m' }];
  expect(
    await asJson(stringify(openSlo({ budgetingMethod: 'Timeslices', objectives }))),
  ).toMatchObject({
    counting: {
      good: [
        'each 5m in which at least 95% of the events are good',
        'good events: the rest of loans_total',
      ],
      bad: ['any other slice', 'bad events: loans_total{code="500"}'],
    },
    sources: { total: ['loans_total'], bad: ['loans_total{code="500"}'] },
  });
});

test('every example says what it counts: the metric, the threshold and its unit', async () => {
  const { stdout } = await runCli(['explain', join(ROOT, 'slo-specs'), '-o', 'json']);
  const all = Object.fromEntries(JSON.parse(stdout).slos.map((slo) => [slo.id, slo]));
  expect(Object.keys(all).filter((id) => all[id].metrics.length === 0)).toEqual([]);
  const words = (id: string) => [all[id].counting.good, all[id].counting.bad].join(' / ');
  for (const [id, part] of Object.entries({
    'sloth-api': ' / http_requests_total{job="api",status_code=~"5.."}',
    'openslo-products': 'status_code!~"5.."} / the rest of http_requests_total{',
    'pyrra-latency': 'up to 1 second, in http_request_duration_seconds_bucket{job="api"}',
    'slo-generator-cart': 'up to 0.5 seconds, in http_request_duration_seconds_bucket{',
    'page-lcp': 'p75 of page_lcp_seconds_bucket{job="storefront"} is <= 2s',
    throughput: 'the rate per minute of payment_initiated_total{job="payments"} is >= 300',
    saturation: 'max(db_pool_max_connections) is < 90%',
  })) {
    expect(words(id)).toContain(part);
  }
  // May 2026 has 21 working days of 8 hours, and 0.5% of them is the budget.
  expect(all['office-hours'].objective[1]).toContain('50m 24s of full outage in business hours');
});

test('what cannot be evaluated gets its reason in place of queries', async () => {
  const { code, stdout } = await explain(stringify(sloth({ sli: { plugin: { id: 'desk' } } })));
  expect(code).toBe(0);
  expect(stdout).toContain('It cannot be evaluated: the SLI plugin desk');
  expect(stdout).not.toMatch(/PromQL|Alerts/);
});

test('control characters never reach the terminal', async () => {
  const escape = '\u001b[2J\u009b';
  const raw = { error_ratio_query: `avg_over_time(a{b="${escape}"}[{{.window}}])` };
  const alerting = { annotations: { [escape]: escape } };
  const spec = sloth({
    name: escape,
    description: escape,
    labels: { a: escape },
    sli: { raw },
    alerting,
  });
  for (const format of ['table', 'json']) {
    const { stdout } = await explain(
      JSON.stringify(spec).replaceAll('\u009b', '\\u009b'),
      '-o',
      format,
    );
    expect(stdout).toContain('\\u001b[2J\\u009b');
    expect(stdout).not.toMatch(/[^\P{Cc}\n]/u);
  }
});
