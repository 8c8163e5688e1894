import { evaluate, parseSpecs } from '../../src';
import { HOUR } from '../../src/model/time';
import { AT, counter, startPrometheus } from '../support';

const from = AT - 3 * HOUR;
const history = [
  counter('requests_total', { job: 'shop', code: '200', route: '/' }, { from, events: 10 }),
  counter('failures_total', { job: 'other' }, { from, events: 1 }),
];

let url: string;
beforeAll(async () => ({ url } = await startPrometheus(history)));

async function suspicions(keys: object) {
  const { slos } = await parseSpecs(JSON.stringify({ sli: { name: 'shop', target: 99, ...keys } }));
  const [{ status, notes }] = (await evaluate(slos, { url, at: new Date(AT * 1000) })).results;
  expect(status).toBe('ok');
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
  ['a status label without statuses', statusIn('route'), 'values of route are "/"'],
  ["an immediate alert's unknown metric", alarm('failurs_total'), 'Did you mean failures_total?'],
])('a spotless result points out %s', async (_, keys, hint) => {
  expect(await suspicions(keys)).toEqual([expect.stringContaining(hint)]);
});

test.each([
  ['a status', statusIn('code')],
  ['a pattern', badIs('requests_total{code=~"5.."}')],
  ['a job', badIs('failures_total{job="shop"}')],
  ['an alarm', alarm('failures_total{job="shop"}')],
])('%s that has not failed yet is no mistake', async (_, keys) => {
  expect(await suspicions(keys)).toEqual([]);
});
