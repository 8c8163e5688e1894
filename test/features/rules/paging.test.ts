/** What the rules page for, minute by minute. promtool's clock starts on Thursday, 1 January 1970. */
import { stringify } from 'yaml';
import { formatInstant, MINUTE } from '../../../src/core/model/time';
import { counter, gauge, runCli, type SyntheticSeries } from '../../support';
import { expectPassing, isPromtool2 } from './promtool';

/** A range of Prometheus 2 includes its start, so a sample exactly there leaves it a minute later. */
const EDGE = isPromtool2() ? 1 : 0;

const END = 42;
const SCHEDULE = { from: 0, to: END * MINUTE, phase: 0 };
const minutes = (from: number, to = END + 1) => [from * MINUTE, to * MINUTE] as const;
const during =
  (from: number, to: number, inside: number, outside = 0) =>
  (time: number) =>
    time > from * MINUTE && time <= to * MINUTE ? inside : outside;

type Options = Partial<Parameters<typeof counter>[2]>;

/** A process that serves 100 good requests a minute, and these bad ones. */
const web = (labels: object, bad: Options['events'] = 0, more: Options = {}) =>
  Object.entries({ 200: 100, 500: bad }).map(([status_code, events]) =>
    counter(
      'web_total',
      { instance: 'a', ...labels, status_code },
      { ...SCHEDULE, events, ...more },
    ),
  );
const up = (labels: object, value: (time: number) => number | null = () => 1) =>
  gauge('up', { instance: 'a', ...labels }, { ...SCHEDULE, value });
const killed = (labels: object, from = 12, to = END + 1) => [
  ...web(labels, 0, { gaps: [minutes(from, to)] }),
  up(labels, during(from - 1, to - 1, 0, 1)),
];
const removed = (labels: object) => [
  ...web(labels, 0, { gaps: [minutes(12)] }),
  up(labels, (time) => (time < 12 * MINUTE ? 1 : null)),
];
const old = { initial: 900 };

/** 100 requests a minute, whose bucket is `1` up to minute 12, and `1.0` from `back` on. */
function respelled(back: number, slow: (time: number) => number = () => 0, more: Options = {}) {
  const quick = (time: number) => 100 - slow(time);
  const series = (metric: string, labels: object, events, ...gaps) =>
    counter(metric, { instance: 'a', ...labels }, { ...SCHEDULE, events, gaps, ...more });
  return [
    series('web_seconds_count', {}, 100, minutes(12, back)),
    series('web_seconds_bucket', { le: '1' }, quick, minutes(12)),
    series('web_seconds_bucket', { le: '1.0' }, quick, minutes(0, back)),
  ];
}
const latency = { success_definition: { latency: { threshold: '1s' } } };

const once = (from: number, to: number, more = {}) => ({
  maintenance: [{ from: formatInstant(from * MINUTE), to: formatInstant(to * MINUTE), ...more }],
});
const stuck = (metric: string) => ({
  alerting: {
    burn_rate_alerts: 'none',
    immediate_alerts: [{ condition: 'Stuck', metric, window: '10m' }],
  },
});

interface Case {
  /** Each series gets the case's name as its job. */
  history: SyntheticSeries[];
  keys?: object;
  source?: object;
  /** The minute in which each alert first fires, by its name and any zone. No other ever does. */
  pages?: Record<string, number>;
}

const CASES: Record<string, Case> = {
  dead: { history: killed({}), pages: { SloServiceDown: 14 } },
  'dead-without-a-job': {
    history: [
      counter(
        'own_total',
        { instance: 'a', status_code: '200' },
        { ...SCHEDULE, events: 9, gaps: [minutes(12)] },
      ),
      killed({})[2],
    ],
    source: { metric: 'own_total{handler!="/health",method=~"GET|"}' },
    pages: { SloServiceDown: 14 },
  },
  'dead-group': {
    history: [
      ...killed({ zone: 'east' }),
      ...killed({ zone: 'west', instance: 'b' }, END + 1),
      up({ zone: 'never-served', instance: 'c' }, () => 0),
    ],
    keys: { group_by: ['zone'] },
    pages: { 'SloServiceDown east': 14 },
  },
  'dead-with-routes': {
    history: [...web({ route: '/' }, 0, { gaps: [minutes(12)] }), killed({})[2]],
    keys: { group_by: ['route'], scope: { endpoints: ['/'] } },
    source: { labels: { endpoints: 'route' } },
    pages: { SloServiceDown: 14 },
  },
  'dead-but-ignored': {
    history: killed({}),
    source: { when_down: 'ignore' },
    pages: { SloNoData: 26 + EDGE },
  },
  'one-pod-dead': { history: [...killed({}), ...killed({ instance: 'b' }, END + 1)] },
  'one-failed-scrape': { history: killed({}, 100, 13) },
  removed: { history: removed({}), pages: { SloNoData: 26 + EDGE } },
  'removed-and-bad': {
    history: removed({}),
    source: { when_absent: 'bad' },
    pages: { SloServiceDown: 15 + EDGE },
  },
  'removed-and-idle': { history: removed({}), source: { when_absent: 'idle' } },

  'fails-in-maintenance': { history: web({}, during(12, 25, 900)), keys: once(12, 25) },
  'dead-in-maintenance': { history: killed({}, 100, 25), keys: once(12, 25) },
  'dead-after-maintenance': {
    history: killed({}),
    keys: once(12, 25),
    pages: { SloServiceDown: 27 + EDGE },
  },
  'fails-after-maintenance': {
    history: web({}, during(12, END, 900)),
    keys: once(12, 25),
    pages: { SloBudgetBurn: 30 + EDGE },
  },
  'fails-before-maintenance': {
    history: web({}, during(3, 6, 900)),
    keys: once(12, 25),
    pages: { SloBudgetBurn: 4 },
  },
  'load-test': {
    history: [...web({}), ...web({ client: 'k6' }, during(12, 25, 900))],
    keys: once(12, 25, { labels: { client: 'k6' } }),
  },
  'users-fail-in-a-load-test': {
    history: [...web({}, during(16, 25, 900)), ...web({ client: 'k6' })],
    keys: once(12, 25, { labels: { client: 'k6' } }),
    pages: { SloBudgetBurn: 17 },
  },
  // New York's Wednesday evening.
  'weekly-maintenance': {
    history: web({}, during(12, 25, 900)),
    keys: {
      maintenance: [{ days: 'Wed', from: '19:12', to: '19:25', timezone: 'America/New_York' }],
    },
  },
  'maintenance-on-other-days': {
    history: web({}, during(12, 25, 900)),
    keys: { maintenance: [{ days: 'Fri-Wed', from: '00:12', to: '00:25' }] },
    pages: { SloBudgetBurn: 13 },
  },
  'fails-until-opening': {
    history: web({}, during(0, 20, 900)),
    keys: { business_hours: [{ days: 'weekdays', from: '00:20', to: '17:00' }] },
  },

  'first-failures': {
    history: web({}, during(11, 12, 900), { lazy: true }),
    pages: { SloBudgetBurn: 12 },
  },
  'first-failures-behind-a-collector': {
    history: [
      ...web({ exported_instance: 'x' }, during(11, 12, 900), { lazy: true }),
      ...web({ exported_instance: 'y' }),
    ],
    pages: { SloBudgetBurn: 12 },
  },
  relabelled: {
    history: [
      ...web({}, 0, { ...old, gaps: [minutes(12)] }),
      ...web({ version: '2' }, 0, { ...old, gaps: [minutes(0, 12)] }),
    ],
  },
  'relabelled-with-a-label-for-each-error': {
    history: [{}, { version: '2' }].flatMap((labels, i) => {
      const more = { ...old, gaps: [i ? minutes(0, 12) : minutes(12)] };
      return [web(labels, 0, more)[0], web({ ...labels, exception: 'Io' }, 0, more)[1]];
    }),
  },
  ...Object.fromEntries(
    ['exported_instance', 'task'].map((label) => [
      `returns-behind-a-collector-by-${label.slice(-4)}`,
      {
        history: [
          ...web({ [label]: 'x' }, 0, { ...old, gaps: [minutes(5, 20)] }),
          ...web({ [label]: 'y' }),
        ],
      },
    ]),
  ),
  'old-event-relabelled': {
    history: [{}, { version: '2' }].flatMap((labels, i) => {
      const more = { ...SCHEDULE, initial: 1, gaps: [i ? minutes(0, 12) : minutes(12)] };
      return [
        ...web(labels, 0, more),
        counter('stuck_total', { instance: 'a', ...labels }, { ...more, events: 0 }),
        { ...up(labels), gaps: more.gaps },
      ];
    }),
    keys: stuck('stuck_total'),
  },
  'old-event-returns-behind-a-collector': {
    history: [
      up({}),
      ...web({ pod: 'y' }),
      ...web({ pod: 'x' }, 0, { gaps: [minutes(5, 20)] }),
      counter(
        'lost_total',
        { instance: 'a', pod: 'x' },
        { ...SCHEDULE, ...old, events: 0, gaps: [minutes(5, 20)] },
      ),
    ],
    keys: stuck('lost_total'),
  },
  'first-event-behind-a-collector': {
    history: [
      up({}),
      ...web({ pod: 'x' }),
      counter(
        'hung_total',
        { instance: 'a', pod: 'x' },
        { ...SCHEDULE, events: during(11, 12, 1), lazy: true },
      ),
    ],
    keys: stuck('hung_total'),
    pages: { SloImmediate: 12 },
  },

  respelled: { history: respelled(15), keys: latency },
  'respelled-by-a-restart': {
    history: respelled(13, undefined, { restarts: [11.5 * MINUTE] }),
    keys: latency,
  },
  'slow-after-respelling': {
    history: respelled(15, during(22, END, 50)),
    keys: latency,
    pages: { SloBudgetBurn: 23 },
  },
};

const specOf = (job: string, { keys = {}, source }: Case) => ({
  sli: {
    name: job,
    source: {
      metric: `${keys === latency ? 'web_seconds' : 'web_total'}{job="${job}"}`,
      ...source,
    },
    success_definition: { http_status: { error: ['5xx'] } },
    target: { success_rate: '99.9%' },
    alerting: { burn_rate_alerts: [{ window: '10m', burn_rate_threshold: 14.4 }] },
    ...keys,
  },
});

test('each alert first fires in the minute that it should, and no other ever does', async () => {
  const cases = Object.entries(CASES);
  const stdin = cases.map((entry) => stringify(specOf(...entry))).join('---\n');
  const { stdout: rules, stderr } = await runCli(['rules', '-'], { stdin });
  expect(stderr).toBe('');

  const history = cases.flatMap(([job, one]) =>
    one.history.map((series) => ({ ...series, labels: { ...series.labels, job } })),
  );
  const promql_expr_test = cases.map(([job, { pages = {} }]) => ({
    expr: `min by (alertname, zone) (min_over_time(timestamp(ALERTS{slo="${job}",alertstate="firing",severity="critical"})[${END}m:1m])) / 60`,
    eval_time: `${END}m`,
    exp_samples: Object.entries(pages).map(([alert, value]) => {
      const [name, zone] = alert.split(' ');
      return { labels: `{alertname="${name}"${zone ? `,zone="${zone}"` : ''}}`, value };
    }),
  }));
  expectPassing(rules, history, '1m', { promql_expr_test });
});
