import { stringify } from 'yaml';
import { DAY, HOUR, MINUTE } from '../../../src/core/model/time';
import { AT, counter, gauge, runCli, startPrometheus, type SyntheticSeries } from '../../support';
import { expectPassing } from './promtool';

type Flow = (time: number) => number;

/** Samples are half a minute off the instant, so that no range has one on its edge. */
const SCHEDULE = { from: AT - 4 * DAY - 30, to: AT, phase: 0 };

const since =
  (ago: number, now: number, before = 0): Flow =>
  (time) =>
    time > AT - ago ? now : before;
const burst =
  (from: number, to: number, events: number): Flow =>
  (time) =>
    time > AT - from && time <= AT - to ? events : 0;

function web(job: string, good: Flow | number, bad?: Flow | number, { route = '/', ...more } = {}) {
  const series = (status_code: string, events: Flow | number) =>
    counter(
      'web_total',
      { job, instance: 'a', route, status_code },
      { ...SCHEDULE, events, ...more },
    );
  return [series('200', good), ...(bad === undefined ? [] : [series('500', bad)])];
}

const errorLabels = (job: string, instance = 'a') => ({
  job,
  instance,
  route: '/',
  status_code: '500',
});

/** A series that begins with all its errors. */
const lateErrors = (job: string) =>
  counter('web_total', errorLabels(job), {
    ...SCHEDULE,
    events: burst(3 * MINUTE, 2 * MINUTE, 20),
    lazy: true,
  });

/** A series that is first seen with the errors of long ago. */
const oldErrors = (job: string, instance: string) =>
  gauge('web_total', errorLabels(job, instance), {
    ...SCHEDULE,
    value: (time) => (time > AT - 3 * MINUTE ? 900 : null),
  });

interface Case {
  history: SyntheticSeries[];
  keys?: object;
  /** The long windows of the rules that fire, after the route if there are groups. */
  firing: string[];
}

const oneHour = { window: '1h', burn_rate_threshold: 14.4 };

const CASES: Record<string, Case> = {
  healthy: { history: web('healthy', 1000, 0.1), firing: [] },
  'fast-burn': { history: web('fast-burn', 980, since(70 * MINUTE, 20)), firing: ['1h'] },
  recovered: { history: web('recovered', 1000, burst(55 * MINUTE, 35 * MINUTE, 52)), firing: [] },
  'slow-leak': { history: web('slow-leak', 2000, 3), firing: ['3d'] },
  'low-traffic': {
    history: web('low-traffic', 0.1, burst(3 * MINUTE, 2 * MINUTE, 1)),
    keys: { alerting: { burn_rate_alerts: [oneHour], minimum_request_count: 100 } },
    firing: [],
  },
  'no-minimum': {
    history: web('no-minimum', 0.1, burst(3 * MINUTE, 2 * MINUTE, 1)),
    keys: { alerting: { burn_rate_alerts: [oneHour] } },
    firing: ['1h'],
  },
  'at-threshold': {
    history: web('at-threshold', 9856, 144),
    keys: { alerting: { burn_rate_alerts: [oneHour], minimum_request_count: 100 } },
    firing: ['1h'],
  },
  'empty-short-window': {
    history: web('empty-short-window', since(20 * MINUTE, 0, 100), since(20 * MINUTE, 0, 5)),
    keys: { alerting: { burn_rate_alerts: [oneHour] } },
    firing: ['1h'],
  },
  grouped: {
    history: [
      ...web('grouped', 980, since(70 * MINUTE, 20), { route: '/cart' }),
      ...web('grouped', 50_000, undefined, { route: '/help' }),
    ],
    keys: { group_by: ['route'] },
    firing: ['/cart 1h'],
  },
  'error-rate': {
    history: web('error-rate', 1000, since(10 * MINUTE, 3)),
    keys: { alerting: { rate_based: [{ error_rate_threshold: '0.2%', window: '5m' }] } },
    firing: ['5m'],
  },
  'first-event': {
    history: [
      ...web('first-event', 1000),
      gauge('up', { job: 'first-event', instance: 'a' }, { ...SCHEDULE, value: () => 1 }),
      counter(
        'stuck_total',
        { job: 'first-event', instance: 'a' },
        { ...SCHEDULE, events: burst(3 * MINUTE, 2 * MINUTE, 1), lazy: true },
      ),
    ],
    keys: { alerting: { immediate_alerts: [{ condition: 'Stuck', metric: 'stuck_total' }] } },
    firing: ['15m'],
  },
  'first-errors': {
    history: [...web('first-errors', 10), lateErrors('first-errors')],
    keys: { alerting: { burn_rate_alerts: [oneHour] } },
    firing: ['1h'],
  },
  'first-errors-grouped': {
    history: [
      ...web('first-errors-grouped', 10),
      ...web('first-errors-grouped', 10, undefined, { route: '/help' }),
      lateErrors('first-errors-grouped'),
    ],
    keys: { group_by: ['route'], alerting: { burn_rate_alerts: [oneHour] } },
    firing: ['/ 1h'],
  },
  'new-target': {
    history: [...web('new-target', 10), oldErrors('new-target', 'b')],
    keys: { alerting: { burn_rate_alerts: [oneHour] } },
    firing: [],
  },
  relabelled: {
    history: [
      ...web('relabelled', 10, undefined, { to: AT - 6 * MINUTE }),
      oldErrors('relabelled', 'a'),
    ],
    keys: { alerting: { burn_rate_alerts: [oneHour] } },
    firing: [],
  },
  'returns-behind-a-collector': {
    history: [
      ...web('returns-behind-a-collector', 10),
      ...web('returns-behind-a-collector', 10, 0, {
        initial: 900,
        gaps: [[AT - 73 * MINUTE, AT - 3 * MINUTE]],
      }).map((series) => ({ ...series, labels: { ...series.labels, exported_instance: 'b' } })),
    ],
    keys: { alerting: { burn_rate_alerts: [oneHour] } },
    firing: [],
  },
  'went-dark': { history: web('went-dark', 1000, 0.1, { to: AT - 2 * HOUR }), firing: ['no data'] },
};

const specOf = (id: string) =>
  stringify({
    sli: {
      name: id,
      source: { metric: `web_total{job="${id}"}` },
      success_definition: { http_status: { error: ['5xx'] } },
      target: { success_rate: '99.9%' },
      ...CASES[id].keys,
    },
  });

test('the rules fire where check does', async () => {
  const history = Object.values(CASES).flatMap((one) => one.history);
  const { url } = await startPrometheus(history);
  const stdin = Object.keys(CASES).map(specOf).join('---\n');
  const { stdout } = await runCli(['check', '-', '--url', url, '-o', 'json'], { stdin });
  const firing = JSON.parse(stdout).results.flatMap(({ id: slo, group, status, alerts }) => {
    if (status === 'no_data') return { slo, severity: 'critical' };
    const fired = alerts.filter((alert) => alert.firing);
    return fired.map(({ severity, window }) => ({ slo, ...group, severity, window }));
  });
  const names = firing.map(({ slo, route = '', window = 'no data' }) =>
    [slo, `${route} ${window}`.trim()].join(': '),
  );
  const expected = Object.entries(CASES).flatMap(([id, one]) =>
    one.firing.map((name) => `${id}: ${name}`),
  );
  expect(names.sort()).toEqual(expected.sort());

  const { stdout: rules } = await runCli(['rules', '-'], { stdin });
  const eval_time = `${AT - SCHEDULE.from}s`;
  const expr = 'count by (slo, route, severity, window) (ALERTS{alertstate="firing"})';
  const exp_samples = firing.map((labels) => {
    const pairs = Object.entries(labels).map(([name, value]) => `${name}="${value}"`);
    return { labels: `{${pairs.join(',')}}`, value: 1 };
  });
  expectPassing(rules, history, eval_time, {
    promql_expr_test: [{ expr, eval_time, exp_samples }],
  });
});
