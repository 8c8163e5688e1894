// Services that die, hang or vanish, and healthy ones that only look so. From the spec to the result.
import { DAY, formatInstant, HOUR, MINUTE } from '../../../src/core/model/time';
import {
  AT,
  counter,
  gauge,
  runCli,
  startPrometheus,
  startVictoriaMetrics,
  tempFolder,
} from '../../support';

const ago = (minutes: number) => AT - minutes * MINUTE;
const FROM = AT - 28 * HOUR;
const NIGHT = [ago(590), ago(490)];
const NOW = (minutes: number) => [ago(minutes), AT + DAY];
const isIn = (spans, time) => spans.some(([start, end]) => time >= start && time < end);

/**
 * One process, which serves `rate` requests between two scrapes. Its scrapes fail while it is `dead`,
 * `hung` or `unreachable`, and it is no target while it is `absent`.
 */
function pod(job, options = {}) {
  const {
    rate = 1000,
    dead = [],
    hung = [],
    unreachable = [],
    absent = [],
    labels,
    own,
    ...rest
  } = options;
  const { restarts = [...dead, ...absent].map(([, end]) => end), exportedUntil, ...more } = rest;
  const [target, schedule] = [
    { job, instance: 'a', ...labels },
    { from: FROM, ...more },
  ];
  const failing = [...dead, ...hung, ...unreachable];
  const scraped = { ...schedule, gaps: [...failing, ...absent] };
  const events = (time) =>
    isIn([...dead, ...hung, ...absent], time) ? 0 : (rate.call?.(null, time) ?? rate);
  const started = (time) => restarts.findLast((restart) => restart <= time) ?? schedule.from;
  const ended = exportedUntil && { to: exportedUntil };
  return [
    counter(
      'http_requests_total',
      { ...target, ...own, status_code: '200' },
      { ...scraped, ...ended, restarts, events },
    ),
    gauge('up', target, {
      ...schedule,
      gaps: absent,
      value: (time) => Number(!isIn(failing, time)),
    }),
    gauge('process_start_time_seconds', target, { ...scraped, value: started }),
  ];
}
/** Ten times as busy from 08:00 to 20:00 as at night. */
const daily = (time) => (time % DAY >= 8 * HOUR && time % DAY < 20 * HOUR ? 1000 : 100);
const firstScrapedAt = (time) => (series) => ({ ...series, gaps: [[0, time]] });
const BLIP = [ago(200), ago(197)];
const WITHIN_AN_HOUR = [ago(405), ago(385)];
const SERVER_AWAY = [ago(298), ago(283)];

const HISTORY = [
  ...pod('unexported').map((one, i) => (i === 0 ? { ...one, gaps: [NIGHT] } : one)),
  ...pod('briefly-unexported').map((one, i) => (i ? one : { ...one, gaps: [WITHIN_AN_HOUR] })),
  gauge('lag', {}, { from: FROM, gaps: [NIGHT], value: () => 1 }),
  ...pod('young', { from: ago(50), unreachable: [[ago(30), ago(25)]] }),
  ...pod('died', { dead: [NIGHT] }),
  ...pod('dead', { dead: [NOW(3)] }),
  ...pod('daily', { rate: daily, dead: [NIGHT], from: AT - 3 * DAY }),
  ...pod('across', { dead: [[ago(25 * 60), ago(23 * 60)]] }),
  ...pod('hung', { hung: [BLIP] }),
  ...pod('hung-long', { hung: [[ago(900), ago(360)]] }),
  ...pod('unreachable', { unreachable: [NIGHT] }),
  ...pod('new-port', { unreachable: [NIGHT], restarts: [NIGHT[0]] }),
  ...pod('quiet', { rate: 0.2, unreachable: [BLIP] }),
  ...pod('holiday', {
    rate: (time) => (time > ago(400) ? 100 : 1000),
    unreachable: [BLIP],
    from: AT - 2 * DAY,
  }),
  ...pod('restarted', { dead: [[ago(30), ago(29)]] }),
  ...pod('recreated', { dead: [NOW(31)], to: ago(30) }),
  ...pod('recreated', { labels: { instance: 'b' }, from: ago(29), dead: [[ago(29), ago(28)]] }),
  ...pod('ha', { labels: { prometheus_replica: '0' }, unreachable: [NOW(9)] }),
  ...pod('ha', { labels: { prometheus_replica: '1' }, phase: 40 }),
  ...pod('collector', { own: { exported_instance: 'app' }, unreachable: [NOW(9)] }),
  ...pod('pushed').slice(0, 1),
  ...pod('pushed', { dead: [[FROM, AT + DAY]], labels: { instance: 'forgotten' } }).slice(1),
  ...pod('slow', { interval: 600 }),
  ...pod('set-up', { from: ago(120), dead: [[ago(120), ago(60)]] }),
  ...pod('left', { absent: [[ago(68), ago(52)]] }),
  ...pod('gone', { absent: [NOW(200)] }),
  ...pod('sleeps', {
    absent: [[ago(200), ago(100)]],
    dead: [
      [ago(202), ago(200)],
      [ago(100), ago(98)],
    ],
  }),
  ...pod('idle', { rate: 0.02, exportedUntil: ago(130), restarts: [ago(130)] }),
  ...pod('dropped', { rate: 0.02, exportedUntil: ago(130) }),
  ...pod('renamed', { exportedUntil: ago(130), restarts: [ago(130)] }),
  ...pod('zones', { labels: { zone: 'x' }, dead: [NOW(10)] }),
  ...pod('zones', { labels: { zone: 'y', instance: 'b' } }),
  ...pod('zones', { labels: { zone: 'z', instance: 'c' }, absent: [NOW(200)] }),
  ...pod('shared', { labels: { app: 'shop' }, dead: [NOW(10)] }),
  ...pod('shared', { labels: { instance: 'other' } }).slice(1),
  ...pod('routes', { own: { handler: '/cart' }, dead: [NOW(10)] }),
  ...pod('routes', { own: { handler: '/old' }, exportedUntil: ago(400) }).slice(0, 1),
  ...pod('weekend', {
    rate: (time) => (time > ago(900) ? 100 : 1000),
    unreachable: [NIGHT],
    from: AT - 3 * DAY,
  }),
  ...pod('stalled', {
    rate: (time) => (isIn([[ago(215), ago(200)]], time) ? 0 : 1000),
    hung: [BLIP],
  }),
  ...pod('relabelled', { unreachable: [NIGHT], to: NIGHT[1] }),
  ...pod('relabelled', { labels: { instance: 'a:81' } }).map(firstScrapedAt(NIGHT[1])),
  ...pod('wakes', { interval: 120, absent: [[ago(200), ago(100)]], dead: [[ago(100), ago(97)]] }),
  ...pod('staggered', { unreachable: [NIGHT] }),
  ...pod('staggered', {
    labels: { instance: 'b' },
    rate: 3000,
    unreachable: [[NIGHT[0], ago(480)]],
  }),
  ...pod('busy', {
    rate: (time) => (time > ago(220) ? 5000 : 1000),
    hung: [BLIP],
    from: AT - 3 * DAY,
  }),
  ...pod('twin', { from: ago(777), to: ago(200) }),
  ...pod('twin', { labels: { instance: 'alias' }, from: ago(777), unreachable: [[0, ago(200)]] }),
  ...pod('just-back', { from: ago(12), hung: [[ago(7), ago(3)]], to: ago(2.5) }),
  ...pod('late'),
  ...pod('late', { labels: { instance: 'b' }, from: ago(300), unreachable: [[0, ago(200)]] }),
  ...pod('found'),
  ...pod('found', { labels: { instance: 'b' }, from: ago(300) }).map(firstScrapedAt(ago(200))),
  ...pod('long-dead', { labels: { zone: 'x' }, dead: [NOW(27 * 60)] }),
  ...pod('long-dead', { labels: { zone: 'y', instance: 'b' } }),
  ...pod('long-dead', { labels: { zone: 'new', instance: 'c' }, dead: [[0, AT + DAY]] }),
  // Applications of one job, which only a label of their own tells apart.
  ...pod('apps', { own: { application: 'dead' }, dead: [NOW(700)] }),
  ...pod('apps', { own: { application: 'rare' }, rate: 0.005, exportedUntil: ago(700) }).slice(
    0,
    1,
  ),
  ...pod('apps', { own: { application: 'died' }, labels: { instance: 'b' }, dead: [NIGHT] }),
  ...pod('apps', { own: { application: 'ok' }, labels: { instance: 'c' } }),
  ...pod('apps', { own: { application: 'moved' }, labels: { instance: 'd' }, dead: [NOW(590)] }),
  ...pod('apps', { own: { application: 'moved' }, labels: { instance: 'e' }, from: ago(490) }),
  ...pod('apps', { own: { application: 'retired' }, labels: { instance: 'f' }, dead: [NOW(1200)] }),
  ...pod('apps', { own: { application: 'retired' }, labels: { instance: 'g' }, to: ago(600) }),
  ...pod('apps', {
    own: { application: 'pair' },
    labels: { instance: 'h' },
    dead: [[ago(650), ago(490)]],
  }),
  ...pod('apps', {
    own: { application: 'pair' },
    labels: { instance: 'i' },
    dead: [[ago(590), ago(400)]],
  }),
  ...pod('apps', {
    own: { application: 'paused' },
    labels: { instance: 'j' },
    dead: [NOW(700)],
    absent: [NIGHT],
  }),
  ...pod('apps', {
    own: { application: 'drained' },
    labels: { instance: 'k' },
    from: AT - 3 * DAY,
    rate: (time) => (time < AT - 2 * DAY ? 1000 : 0),
    dead: [NOW(100)],
  }),
  ...pod('sidecar', { labels: { pod: 'old', container: 'app' }, to: ago(20) }),
  ...pod('sidecar', { labels: { pod: 'new', container: 'app' }, from: ago(20), dead: [NOW(20)] }),
  ...pod('sidecar', { labels: { pod: 'new', container: 'proxy', instance: 'b' } }).slice(1),
];

describe.each([
  ['Prometheus', startPrometheus],
  ['VictoriaMetrics', startVictoriaMetrics],
])('on %s', (server, start) => {
  let url: string;
  beforeAll(async () => ({ url } = await start(HISTORY)));

  async function run(command, job, { source = {}, args = [], now = AT, ...keys } = {}) {
    const sli = {
      name: job,
      source: source.total ? source : { metric: `http_requests_total{job="${job}"}`, ...source },
      ...(!source.total && { success_definition: { http_status: { error: ['5xx'] } } }),
      target: { success_rate: '99.9%', budget_period: '1 day rolling' },
      ...keys,
    };
    const paths = command === 'inspect' ? [job, 'spec.yaml'] : ['spec.yaml'];
    const files = { 'spec.yaml': JSON.stringify({ sli }) };
    const ran = await runCli([command, ...paths, '--url', url, '-o', 'json', ...args], {
      files,
      now,
    });
    const json = JSON.parse(ran.stdout);
    const results = json.results.map((one) => ({
      ...one,
      codes: one.notes.map(({ code }) => code),
    }));
    return { ...json, ...results[0], code: ran.code, results };
  }
  const check = (job, options?) => run('check', job, options);
  const spanOf = ([from, to]) => ({ start: formatInstant(from + 11), end: formatInstant(to + 11) });

  test.each([
    ['died', 100_000, 'at the traffic usual for the time of day'],
    ['daily', 10_000, 'at the traffic usual'],
    ['across', 60_000, 'at the traffic usual'],
    ['hung', 3000, 'The processes hung'],
    ['stalled', 3000, 'The processes hung'],
    ['busy', 3000, 'The processes hung'],
    ['hung-long', 540_000, 'The processes hung'],
  ])('the outage of "%s" is charged as %i events', async (job, events, message) => {
    const result = await check(job);
    expect(result.charged / events).toBeCloseTo(1, 1.5);
    expect(result).toMatchObject({
      code: 1,
      bad: result.charged,
      period: { gaps: [{ cause: 'targets_down', chargedEvents: result.charged }] },
    });
    expect(result.notes[0].message).toContain(message);
  });

  test('samples that are late after a hang do not excuse it', async () => {
    expect(await check('just-back')).toMatchObject({
      code: 1,
      period: { gaps: [{ served: false, charged: true }] },
    });
  });

  test('a dead service pages, and says that it is down', async () => {
    const result = await check('dead');
    expect(result).toMatchObject({ code: 1, status: 'critical', codes: ['targets_down'] });
    expect(result.reason).toMatch(/^Every target is down/);
  });

  test('under when_down: ignore, it is no_data, and leaves a trace', async () => {
    const source = { when_down: 'ignore' };
    expect(await check('dead', { source })).toMatchObject({ code: 3, status: 'no_data' });
    expect(await check('died', { source })).toMatchObject({
      code: 0,
      codes: ['targets_down', 'partial_period'],
      period: { coverage: expect.closeTo(1 - 100 / 1440, 3), gaps: [spanOf(NIGHT)] },
    });
  });

  test.each([
    'unreachable',
    'new-port',
    'quiet',
    'holiday',
    'weekend',
    'young',
    'relabelled',
    'staggered',
  ])('only the scrapes of "%s" failed', async (job) => {
    const result = await check(job);
    expect(result).toMatchObject({
      code: 0,
      bad: 0,
      period: { gaps: [{ served: true, charged: false }] },
    });
  });

  test.each(['restarted', 'recreated', 'pushed', 'slow'])('"%s" has no gap', async (job) => {
    expect(await check(job)).toMatchObject({ code: 0, bad: 0, codes: [], period: { gaps: [] } });
  });

  test.each(['ha', 'collector', 'set-up'])('"%s" was never down', async (job) => {
    const result = await check(job);
    expect(result).toMatchObject({ code: 0, bad: 0 });
    expect(result.codes).not.toContain('targets_down');
  });

  test.each([
    ['no_data', { code: 3, status: 'no_data', charged: 0 }],
    ['idle', { code: 0, status: 'ok', charged: 0, period: { coverage: expect.closeTo(1, 3) } }],
    ['bad', { code: 1, status: 'critical', charged: expect.closeTo(200_000, -3) }],
  ])('a service without targets, under when_absent: %s', async (when_absent, expected) => {
    const result = await check('gone', { source: { when_absent } });
    expect(result).toMatchObject(expected);
    expect(result.codes[0]).toBe('no_targets');
  });

  test.each([
    ['late', 'failed its first scrapes', 300],
    ['found', 'was no target at first', 199],
  ])('the second pod of "%s" %s', async (job, _, minutes) => {
    expect(await check(job)).toMatchObject({ total: 1000 * (1440 + minutes), codes: [] });
  });

  test('a process that was scraped under another name is no new one', async () => {
    expect(await check('twin')).toMatchObject({ total: 1000 * 776 });
  });

  const statesBy = async (job, label, source?) => {
    const { results } = await check(job, { group_by: [label], source });
    return Object.fromEntries(
      results.map((one) => [one.group[label], `${one.status} ${one.codes[0]}`]),
    );
  };
  const DOWN = 'critical targets_down';

  test('an application is down though the others of its job are up', async () => {
    expect(await statesBy('apps', 'application')).toEqual({
      dead: DOWN,
      died: 'exhausted targets_down',
      moved: 'exhausted targets_down',
      ok: 'ok undefined',
      pair: 'exhausted targets_down',
      paused: DOWN,
      drained: 'ok group_ended',
      rare: 'ok group_ended',
      retired: 'ok group_ended',
    });
    for (const application of ['died', 'moved']) {
      const metric = `http_requests_total{job="apps",application="${application}"}`;
      const { charged } = await check('apps', { source: { metric } });
      expect(charged / 100_000).toBeCloseTo(1, 1);
    }
    expect(await check('sidecar')).toMatchObject({ status: 'critical', codes: ['targets_down'] });
  });

  test('a group that has been down for longer than its period still pages', async () => {
    expect(await statesBy('long-dead', 'zone')).toEqual({ x: DOWN, y: 'ok undefined' });
    const metric = 'http_requests_total{job="long-dead",zone="x"}';
    const result = await check('long-dead', { source: { metric } });
    expect(result.status).toBe('critical');
    expect(result.charged / 1_440_000).toBeCloseTo(1, 2);
  });

  // What follows does not depend on the server.
  if (server !== 'Prometheus') return;

  test('scrapes that fail as a service scales to zero and back are no outage', async () => {
    expect(await check('sleeps')).toMatchObject({
      code: 0,
      bad: 0,
      period: { gaps: [{ cause: 'no_targets', ...spanOf([ago(202), ago(98)]) }] },
    });
    expect(await check('wakes')).toMatchObject({ code: 0, bad: 0 });
  });

  test("a job's pods may come and go", async () => {
    const { code, codes } = await check('gone', { source: { stale_after: '26h' } });
    expect([code, codes]).toEqual([0, ['partial_period']]);
  });

  test.each([
    ['idle', 'ok'],
    ['dropped', 'no_data'],
    ['renamed', 'no_data'],
  ])('"%s" is up without series, which is %s', async (job, status) => {
    expect(await check(job)).toMatchObject({
      status,
      period: { gaps: status === 'ok' ? [] : [{ cause: 'no_samples' }] },
    });
  });

  test.each([
    ['unexported', NIGHT],
    ['briefly-unexported', WITHIN_AN_HOUR],
  ])('the metric of "%s" was gone while its target was up, which is a gap', async (job, gap) => {
    const [start, end] = gap.map(formatInstant);
    expect(await check(job)).toMatchObject({
      code: 0,
      period: { gaps: [{ start, end, cause: 'no_samples' }] },
    });
  });

  test('each group has its own state', async () => {
    expect(await statesBy('zones', 'zone')).toEqual({
      x: DOWN,
      y: 'ok undefined',
      z: 'ok group_ended',
    });
    expect(await statesBy('zones', 'zone', { when_absent: 'bad' })).toMatchObject({
      z: 'critical no_targets',
    });
    expect(await statesBy('routes', 'handler')).toEqual({
      '/cart': DOWN,
      '/old': 'ok group_ended',
    });
  });

  test("the job's other targets do not hide an outage", async () => {
    const source = { metric: 'http_requests_total{job="shared",app="shop"}' };
    expect(await check('shared', { source })).toMatchObject({ status: 'critical' });
  });

  test('hand-written PromQL has outages too', async () => {
    const estimate = (job) => {
      const events = (status) =>
        `abs(sum(increase(http_requests_total{job="${job}",status_code=~"${status}"}[{{window}}])))`;
      return check(job, { source: { total: events('.+'), bad: events('5..') } });
    };
    expect(await estimate('dead')).toMatchObject({ unit: 'estimates', status: 'critical' });
    expect((await estimate('hung')).charged / 3000).toBeCloseTo(1, 0.5);
    expect(await estimate('unreachable')).toMatchObject({ code: 0, charged: 0 });
  });

  test('a gauge is no_data as soon as its targets are down', async () => {
    const status = async (job, range) => {
      const query = `max(max_over_time(process_start_time_seconds{job="${job}"}[${range}]))`;
      const success_definition = { time_slices: { query, every: '1m', good_when: '> 0' } };
      const result = await check(job, { source: { metric: undefined }, success_definition });
      return [result.status, result.codes[0]];
    };
    expect(await status('dead', '1m')).toEqual(['no_data', 'targets_down']);
    expect(await status('dead', '1d')).toEqual(['ok', undefined]);
  });

  test.each([
    ['hung-long', {}],
    ['gone', { source: { when_absent: 'bad' } }],
    ['zones', { source: { when_absent: 'bad' }, group_by: ['zone'] }],
    ['idle', {}],
    ['late', {}],
    ['weekend', {}],
    ['relabelled', {}],
    ['apps', { group_by: ['application'] }],
    ['long-dead', { group_by: ['zone'] }],
  ])('the ledger changes nothing for "%s"', async (job, options) => {
    const args = ['--ledger', tempFolder()];
    const figures = ({ results }) =>
      results.map(({ status, bad, period }) => ({ status, bad, period }));
    for (const now of [ago(500), ago(15)]) await check(job, { ...options, args, now });
    const later = { ...options, now: AT + 10 * HOUR };
    await check(job, { ...later, args: [...args, '--at', String(AT)] });
    const stored = await check(job, { ...later, args: [...args, '--at', String(AT)] });
    expect(stored.fromLedger).toBeGreaterThan(0.4);
    expect(figures(stored)).toEqual(figures(await check(job, options)));
  });

  test.each(['check', 'report'])("%s knows a gauge's gap to the slice", async (command) => {
    const success_definition = { time_slices: { query: 'lag', every: '1m', good_when: '< 9' } };
    const { period, codes } = await run(command, 'lag', {
      source: { metric: undefined },
      success_definition,
    });
    // Prometheus takes the last sample for current for five minutes.
    expect(period.gaps).toMatchObject([
      { start: formatInstant(ago(586)), end: formatInstant(ago(490)) },
    ]);
    expect(codes).toContain('no_samples');
  });

  test('an outage in maintenance is only in the figure with maintenance left in', async () => {
    const maintenance = [{ from: formatInstant(ago(600)), to: formatInstant(ago(480)) }];
    expect(await check('died', { maintenance })).toMatchObject({
      code: 0,
      bad: 0,
      unadjusted: { bad: expect.closeTo(100_000, -3.5) },
    });
  });

  test.each([
    ['left', [ago(68), ago(52)], 'no_targets', 'had no target for 16m from'],
    ['hung', BLIP, 'targets_down', 'was down for 3m from'],
  ])('the outage of "%s" is an incident', async (job, span, outage, words) => {
    const incident = { ...spanOf(span), outage };
    const inspection = await run('inspect', job);
    expect(inspection.incident).toMatchObject(incident);
    expect(inspection.verdict).toContain(words);
    expect(await run('report', job)).toMatchObject({ incidents: [{ ...incident, exact: true }] });
  });

  test('a backtest fires on it, and charges what a check does', async () => {
    const { episodes, bad } = await run('backtest', 'hung');
    expect(episodes[0]).toMatchObject({ severity: 'critical', onset: spanOf(BLIP).start });
    expect(bad).toBe((await check('hung')).bad);
    const { results } = await run('backtest', 'long-dead', { group_by: ['zone'] });
    expect(results).toMatchObject([
      { episodes: expect.arrayContaining([expect.objectContaining({ severity: 'critical' })]) },
      { episodes: [] },
    ]);
  });
});

async function checkShop(url) {
  const stdin = `sli:
  name: shop
  source: { metric: 'http_requests_total{job="shop"}', when_absent: bad }
  success_definition: { http_status: { error: [5xx] } }
  target: { success_rate: 99.9%, budget_period: 1d }`;
  const { code, stdout } = await runCli(['check', '-', '--url', url, '-o', 'json'], { stdin });
  return { code, ...JSON.parse(stdout) };
}

test('a server that was away has no samples, and no service was down', async () => {
  const history = ['shop', 'other'].flatMap((job) =>
    pod(job).map((one) => ({ ...one, gaps: [SERVER_AWAY] })),
  );
  const { url } = await startPrometheus(history);
  const { code, results } = await checkShop(url);
  const [start, end] = SERVER_AWAY.map((time) => formatInstant(time + 11));
  const gaps = [{ start, end, cause: 'no_samples', keptCounting: true }];
  expect(results).toMatchObject([
    { total: 1_440_000, bad: 0, notes: [{ code: 'no_samples' }], period: { gaps } },
  ]);
  expect(code).toBe(0);
});

test('pods that were replaced while the server was away count from their start', async () => {
  const away = [ago(300), ago(240)];
  const history = [
    ...pod('shop', { to: ago(290) }),
    ...pod('shop', { labels: { instance: 'b' }, from: ago(290) }),
  ];
  const { url } = await startPrometheus(history.map((one) => ({ ...one, gaps: [away] })));
  // The old pod's last ten minutes were never scraped.
  expect((await checkShop(url)).results).toMatchObject([{ total: 1_430_000, bad: 0 }]);
});
