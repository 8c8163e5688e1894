import { evaluate, parseSpecs } from '../../../src';
import { HOUR } from '../../../src/core/model/time';
import { AT, counter, runCli, startPrometheus } from '../../support';

const from = AT - 3 * HOUR;
const history = [
  ...['0.5', '+Inf'].map((le) => counter('wait_seconds_bucket', { le }, { from, events: 10 })),
  counter('wait_seconds_count', {}, { from, events: 10 }),
  counter(
    'requests_total',
    { job: 'shop', code: '200', route: '/', exception: 'None', result: 'success' },
    { from, events: 10 },
  ),
  counter(
    'requests_total',
    { job: 'shop', code: '404', route: '/error', exception: 'None', result: 'success' },
    { from, events: 1 },
  ),
  counter('failures_total', { job: 'other' }, { from, events: 1 }),
];

let url: string;
beforeAll(async () => ({ url } = await startPrometheus(history)));

async function suspicions(keys: object, expected = 'ok') {
  const { slos } = await parseSpecs(JSON.stringify({ sli: { name: 'shop', target: 99, ...keys } }));
  const [{ status, notes }] = (await evaluate(slos, { url, at: new Date(AT * 1000) })).results;
  expect(status).toBe(expected);
  return notes.filter(({ code }) => code === 'suspect_selector').map(({ message }) => message);
}

const badIs = (bad: string) => ({ source: { bad, total: 'requests_total' } });
const statusIn = (label: string) => ({
  source: { metric: 'requests_total', labels: { http_status: label } },
  success_definition: { http_status: { error: ['5xx'] } },
});
const alarm = (metric: string) => ({
  ...statusIn('code'),
  alerting: { immediate_alerts: [{ condition: 'Lost', severity: 'critical', metric }] },
});

test.each([
  ['an unknown metric', badIs('failurs_total'), 'Did you mean failures_total?'],
  ['an unknown label', badIs('requests_total{status="500"}'), 'has the label status.'],
  ['a pattern after =', badIs('requests_total{code="5.."}'), 'values of code are "200"'],
  ['a class as a pattern', badIs('requests_total{code=~"5xx"}'), 'values of code are "200"'],
  ["an immediate alert's unknown metric", alarm('failurs_total'), 'Did you mean failures_total?'],
])('a spotless result points out %s', async (_, keys, hint) => {
  expect(await suspicions(keys)).toEqual([expect.stringContaining(hint)]);
});

test('a status label without statuses is pointed out, and is no pass', async () => {
  const hint = expect.stringContaining('values of route are "/');
  expect(await suspicions(statusIn('route'), 'error')).toEqual([hint]);
});

test.each([
  ['a status', statusIn('code')],
  ['a pattern', badIs('requests_total{code=~"5.."}')],
  ['a code', badIs('requests_total{code="500"}')],
  ['a label of failures only', badIs('requests_total{exception!="None"}')],
  ['any other result', badIs('requests_total{result!="success"}')],
  ['an exclusion', badIs('requests_total{code=~"5..",route!="/health"}')],
  ['a good selector', { source: { good: 'requests_total{code!~"5.."}', total: 'requests_total' } }],
  ['a job', badIs('failures_total{job="shop"}')],
  ['an alarm', alarm('failures_total{job="shop"}')],
])('%s that has not failed yet is no mistake', async (_, keys) => {
  expect(await suspicions(keys)).toEqual([]);
});

test.each([
  ['misspelt_label', { bad: 'requests_total{cdoe=~"5.."}', total: 'requests_total' }],
  ['misspelt_label', { good: 'requests_total{cdoe!~"5.."}', total: 'requests_total' }],
  ['all_buckets', { good: 'wait_seconds_bucket{le="0.5"}', total: 'wait_seconds_bucket' }],
  ['all_buckets', { good: 'wait_seconds_bucket{le="+Inf"}', total: 'wait_seconds_count' }],
])('%s is an error in check and a warning in validate: %j', async (code, source) => {
  const stdin = JSON.stringify({ sli: { name: 'shop', target: 99, source } });
  const check = await runCli(['check', '-', '--url', url, '-o', 'json'], { stdin });
  expect(check.code).toBe(3);
  expect(JSON.parse(check.stdout).results).toMatchObject([{ status: 'error', notes: [{ code }] }]);
  const validate = await runCli(['validate', '-', '-o', 'json'], { stdin });
  expect(validate.code).toBe(0);
  expect(JSON.parse(validate.stdout).diagnostics).toMatchObject([{ level: 'warning', code }]);
});
