/** Small services that were down, asleep or unseen, and their specs. */
import { DAY, HOUR, MINUTE, type Span } from '../../../src/core/model/time';
import { AT, counter, gauge } from '../../support/history';

export const OUTAGE = { start: AT - 30 * HOUR, end: AT - 30 * HOUR + 100 * MINUTE };
const BLIP = { start: AT - HOUR, end: AT - HOUR + 3 * MINUTE };
export const DEATH = AT - 20 * MINUTE;
const SCHEDULE = { from: AT - 3 * DAY - HOUR, phase: 0 };

/** One target, of whose 1,000 requests a minute one fails. While `down` it fails its scrapes. */
function service(job: string, down?: Span, life = {}) {
  const labels = { job, instance: 'a' };
  const isDown = (time: number) => down !== undefined && time > down.start && time <= down.end;
  const gaps = down && [[down.start + 1, down.end + 1]];
  const requests = (status_code: string, events: number) =>
    counter(
      'http_requests_total',
      { ...labels, status_code },
      {
        ...SCHEDULE,
        gaps,
        restarts: down && [down.end],
        events: (time) => (isDown(time) ? 0 : events),
        ...life,
      },
    );
  const up = gauge('up', labels, { ...SCHEDULE, value: (time) => Number(!isDown(time)), ...life });
  return [requests('200', 999), requests('500', 1), up];
}

export const HISTORY = [
  ...service('plain'),
  ...service('revived', OUTAGE),
  ...service('blip', BLIP),
  ...service('dead', { start: DEATH, end: Infinity }),
  ...service('failing', { start: DEATH, end: Infinity }),
  counter(
    'http_requests_total',
    { job: 'failing', instance: 'a', status_code: '503' },
    { ...SCHEDULE, to: DEATH, events: (time) => (time > DEATH - 10 * MINUTE ? 500 : 0) },
  ),
  ...service('asleep', undefined, { to: AT - 50 * HOUR }),
  ...service('young', undefined, { from: AT - 4 * HOUR }),
  gauge('failed_ratio', {}, { ...SCHEDULE, value: () => 0.001 }),
  ...service('unseen', undefined, { gaps: [[OUTAGE.start + 1, OUTAGE.end + 1]] }).filter(
    ({ metric }) => metric !== 'up',
  ),
];

const spec = (id: string, keys: string) =>
  `sli: { name: ${id}, target: { success_rate: 99%, budget_period: 3d }, ${keys} }\n`;
export const requestsOf = (id: string, job: string, source = '', keys = '') =>
  spec(
    id,
    `source: { metric: 'http_requests_total{job="${job}"}', ${source} },
    success_definition: { http_status: { error: [5xx] } }, ${keys}`,
  );
const estimateOf = (matchers: string) =>
  `'abs(sum(increase(http_requests_total{job="plain"${matchers}}[{{window}}])))'`;
const instant = (time: number) => new Date(time * 1000).toISOString();

export const FILES = {
  'slo-specs/all.yaml': [
    requestsOf('plain', 'plain'),
    requestsOf('charged', 'revived'),
    requestsOf('ignored', 'revived', 'when_down: ignore'),
    requestsOf(
      'planned',
      'revived',
      '',
      `maintenance: [{ from: ${instant(OUTAGE.start - HOUR)}, to: ${instant(OUTAGE.end + HOUR)}, reason: Move }]`,
    ),
    requestsOf('blip', 'blip', 'when_down: ignore'),
    requestsOf('dead', 'dead'),
    requestsOf('asleep', 'asleep', 'when_absent: idle'),
    requestsOf('young', 'young'),
    requestsOf('unseen', 'unseen'),
    spec(
      'estimates',
      `source: { bad: ${estimateOf(',status_code="500"')}, total: ${estimateOf('')} }`,
    ),
    spec('ratio', 'source: { error_ratio: failed_ratio }'),
  ].join('---\n'),
};
