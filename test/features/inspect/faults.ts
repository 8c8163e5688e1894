/** Small services, each with one planted fault, and their specs. */
import type { Labels } from '../../../src/core/model/labels';
import { DAY, HOUR, MINUTE } from '../../../src/core/model/time';
import { AT, counter, gauge, type SyntheticSeries } from '../../support';

export const ONSET = {
  recent: AT - 37 * MINUTE,
  hours: AT - 17 * HOUR - 38 * MINUTE,
  days: AT - 4 * DAY - 5 * HOUR - 23 * MINUTE,
};
export const HEALED = { start: AT - 3 * HOUR, end: AT - 2 * HOUR };
export const BLACKOUT = [AT - 4 * HOUR, AT - 3 * HOUR] as const;
export const RARE_FAILURE = AT - 94 * MINUTE + 11;
export const HOSTILE = '<script>|\u001b[2J\n::error::`x`$1';

const SCHEDULE = { from: AT - 7 * DAY - 3 * HOUR, interval: 120 };
const USUAL = 0.0002;

/** Requests for each scrape. The pod that breaks is the least busy, and shares its zone. */
const PODS = [
  { instance: 'a', zone: 'east', requests: 12_000 },
  { instance: 'b', zone: 'west', requests: 5000 },
  { instance: 'c', zone: 'west', requests: 3000 },
];

type Failing = (labels: Labels, time: number) => number;

function service(job: string, failing: Failing, variants: Labels[] = [{}], options = {}) {
  return PODS.flatMap(({ requests, ...pod }) =>
    variants.flatMap((variant) => {
      const labels = { job, ...pod, ...variant };
      const bad = (time: number) => requests * (failing(labels, time) || USUAL);
      const outcomes = { 200: (time: number) => requests - bad(time), 500: bad };
      return Object.entries(outcomes).map(([status_code, events]) =>
        counter(
          'web_requests_total',
          { ...labels, status_code },
          { ...SCHEDULE, ...options, events },
        ),
      );
    }),
  );
}

function broken(where: Labels, since: number, ratio: number): Failing {
  return (labels, time) =>
    time > since && Object.entries(where).every(([name, value]) => labels[name] === value)
      ? ratio
      : 0;
}

/** Half of all requests take up to 0.1 s until the fault, and hardly any afterwards. */
function durations(job: string): SyntheticSeries[] {
  const shares = { '0.1': [0.5, 0.1], '0.5': [1, 0.5], '1': [1, 0.98], '+Inf': [1, 1] };
  return Object.entries(shares).map(([le, [before, after]]) => {
    const events = (time: number) => 10_000 * (time > ONSET.recent ? after : before);
    return counter(
      'web_request_duration_seconds_bucket',
      { job, instance: 'a', le },
      { ...SCHEDULE, events },
    );
  });
}

const ROUTES = [{ handler: '/cart' }, { handler: '/home' }];
const isHealed: Failing = (_, time) => (time > HEALED.start && time <= HEALED.end ? 0.05 : 0);

export const HISTORY: SyntheticSeries[] = [
  ...service('pod', broken({ instance: 'c' }, ONSET.recent, 0.3)),
  ...durations('pod'),
  ...service('zone', broken({ zone: 'west' }, ONSET.hours, 0.02)),
  ...service('leak', broken({ instance: 'b' }, ONSET.days, 0.008)),
  ...service('even', broken({}, ONSET.recent, 0.1)),
  ...service('healthy', ({ instance }) => (instance === 'c' ? 0.002 : 0), [{}], {
    gaps: [BLACKOUT],
  }),
  ...service('healed', isHealed),
  ...service('dark', broken({}, AT - 2 * DAY, 0.1), [{}], { from: AT - 3 * DAY, to: AT - DAY }),
  counter(
    'web_requests_total',
    { job: 'deserted', instance: 'a', status_code: '200' },
    { ...SCHEDULE, events: (time) => (time > AT - 2 * HOUR ? 0 : 1000) },
  ),
  ...service('young', broken({}, AT, 0), [{}], { from: AT - 8 * MINUTE }),
  ...service('blind', broken({}, AT, 0), [{}], { from: AT - DAY, to: AT - 12 * MINUTE }),
  ...['a', 'b'].map((instance) =>
    counter(
      'web_requests_total',
      { job: 'runs', instance, status_code: '200' },
      { ...SCHEDULE, events: (time) => Number(time % DAY < 120) },
    ),
  ),
  counter(
    'web_requests_total',
    { job: 'runs', instance: 'b', status_code: '500' },
    { ...SCHEDULE, events: (time) => Number(time === RARE_FAILURE) },
  ),
  ...service('routes', broken({ handler: '/cart', instance: 'c' }, ONSET.recent, 0.3), ROUTES),
  ...service(
    'odd',
    broken({ handler: HOSTILE }, ONSET.recent, 0.1),
    [{ handler: HOSTILE }, ROUTES[1]],
    { from: AT - DAY },
  ),
  ...['a', 'b'].map((instance) =>
    gauge(
      'queue_depth',
      { instance },
      { ...SCHEDULE, value: (time) => (instance === 'b' && time > ONSET.recent ? 500 : 5) },
    ),
  ),
  ...Object.entries({
    200: (): number => 1,
    500: (time: number) => Number(time === RARE_FAILURE),
  }).map(([status_code, events]) =>
    counter(
      'web_requests_total',
      { job: 'quiet', instance: 'a', status_code },
      { ...SCHEDULE, events },
    ),
  ),
  gauge(
    'failing_ratio',
    {},
    { ...SCHEDULE, value: (time) => (time > ONSET.recent ? 0.002 : 0.00001) },
  ),
  counter(
    'stuck_total',
    { job: 'healthy', instance: 'a' },
    { ...SCHEDULE, events: (time) => Number(time > AT - 4 * MINUTE && time < AT - 2 * MINUTE) },
  ),
];

function spec(id: string, keys: object, target = '99.9%') {
  return JSON.stringify({
    sli: { name: id, target: { success_rate: target, budget_period: '7d' }, ...keys },
  });
}

const requestsOf = (job: string) => ({
  source: { metric: `web_requests_total{job="${job}"}` },
  success_definition: { http_status: { error: ['5xx'] } },
});
/** `clamp_max` cannot be reduced to counters, so this stays an estimate. */
const increaseOf = (matchers: string) =>
  `sum(clamp_max(increase(web_requests_total{${matchers}}[{{window}}]), 1e12))`;

const SPECS = [
  ...[
    'pod',
    'zone',
    'leak',
    'even',
    'healthy',
    'healed',
    'odd',
    'quiet',
    'dark',
    'deserted',
    'absent',
    'young',
    'blind',
    'runs',
  ].map((job) => spec(job, requestsOf(job))),
  spec('routes', { ...requestsOf('routes'), group_by: ['handler'] }),
  spec('odd-groups', {
    ...requestsOf('odd'),
    name: HOSTILE,
    id: 'odd-groups',
    group_by: ['handler'],
  }),
  spec('good', {
    source: {
      good: 'web_requests_total{job="pod",status_code="200"}',
      total: 'web_requests_total{job="pod"}',
    },
  }),
  spec('own', {
    source: { bad: increaseOf('job="pod",status_code="500"'), total: increaseOf('job="pod"') },
  }),
  spec('ratio', { source: { error_ratio: 'failing_ratio' } }, '99.99%'),
  spec(
    'queue',
    { success_definition: { time_slices: { query: 'queue_depth', good_when: '< 100' } } },
    '99%',
  ),
  spec('journey', { success_definition: { journey: ['leak', 'pod'] } }),
  spec('weighted', { success_definition: { weighted: ['healed', { slo: 'pod', weight: 2 }] } }),
  spec('stuck', {
    ...requestsOf('healthy'),
    alerting: {
      immediate_alerts: [{ condition: 'Stuck', metric: 'stuck_total', severity: 'critical' }],
    },
  }),
];

export const FILES = { 'slo-specs/all.yaml': SPECS.join('\n---\n') };
