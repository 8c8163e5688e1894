// The history and the specs for which earlier releases wrote the files in version-1/ and version-2/.
import { DAY, HOUR, MINUTE } from '../../../src/core/model/time';
import { AT, counter, gauge } from '../../support';

const from = AT - 4 * DAY;
const labels = { job: 'shop', instance: 'a' };

/** Version 1 missed an hour of a crash loop, in which every scrape showed the same values. */
const restarts = Array.from({ length: 60 }, (_, i) => AT - 20 * HOUR + i * MINUTE);
const failures = (time: number) =>
  time > restarts[0] && time < restarts[0] + HOUR ? 40 : Number(time % HOUR < MINUTE);
export const good = counter(
  'requests_total',
  { ...labels, status: '200' },
  { from, restarts, events: 100 },
);
export const bad = counter(
  'requests_total',
  { ...labels, status: '500' },
  { from, restarts, events: failures },
);
const startTime = gauge('process_start_time_seconds', labels, {
  from,
  value: (time) => restarts.findLast((restart) => restart <= time) ?? from,
});
const depth = gauge('queue_depth', labels, {
  from,
  value: (time) => Number(time > AT - 60 * HOUR && time <= AT - 59 * HOUR),
});
export const history = [good, bad, startTime, depth];

const specOf = (name: string, keys: string) =>
  `sli:\n  name: ${name}\n  target: { success_rate: 99%, budget_period: 3 days rolling }\n  ${keys}\n`;
const rate = (matchers: string) => `sum(rate(requests_total{${matchers}}[{{window}}]))`;
const increase = (matchers: string) => rate(matchers).replace('rate', 'increase');

export const SPECS = {
  shop: specOf(
    'shop',
    `source: { metric: 'requests_total{job="shop"}', labels: { http_status: status } }
  success_definition: { http_status: { error: [5xx] } }`,
  ),
  queue: specOf(
    'queue',
    "success_definition: { time_slices: { query: max(queue_depth), every: 5m, good_when: '< 1' } }",
  ),
  written: specOf(
    'written',
    `source: { bad: '${increase('instance="a",status="500"')} * 1', total: '${increase('instance="a"')} * 1' }`,
  ),
  ratio: specOf('ratio', `source: { error_ratio: '${rate('status="500"')} / ${rate('')}' }`),
};
