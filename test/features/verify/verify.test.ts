import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createApp, parseSpecs, renderVerification } from '../../../src';
import { formatInstant, HOUR, MINUTE } from '../../../src/core/model/time';
import { AT, counter, gauge, runCli, startPrometheus, tempFolder } from '../../support';

const ago = (minutes) => AT - minutes * MINUTE;
const RELEASE = ago(15);
const CANARY = ['--canary', 'version=v2'];
const from =
  (start, after, before = 0) =>
  (time) =>
    time > start ? after : before;
const between = (start, end, inside, outside) => (time) =>
  time > start && time <= end ? inside : outside;

/** `good` and `bad` are events in each scrape, which is every minute. */
function pod(job, version, good, bad, { labels = {}, start = ago(180), down, ...options } = {}) {
  const target = { job, version, instance: labels.instance ?? version };
  const schedule = { from: start, ...options };
  const scraped = { ...schedule, gaps: down ? [down] : options.gaps };
  const isDown = (time) => down && time >= down[0] && time < down[1];
  const started = (time) => options.restarts?.findLast((restart) => restart <= time) ?? start;
  return [
    counter('requests_total', { ...target, ...labels, code: '200' }, { ...scraped, events: good }),
    counter('requests_total', { ...target, ...labels, code: '500' }, { ...scraped, events: bad }),
    gauge('up', target, { ...schedule, value: (time) => (isDown(time) ? 0 : 1) }),
    gauge('process_start_time_seconds', target, { ...scraped, value: started }),
  ];
}
const stable = (job, options?) => pod(job, 'v1', 9000, 1.5, options);
const canary = (job, good, bad, options?) =>
  pod(job, 'v2', good, bad, { start: RELEASE, ...options });
const route = (job, name, good, bad, options?) =>
  pod(job, 'v1', good, bad, { labels: { route: name, instance: name }, ...options });
const histogram = (version, fast, all, start) =>
  Object.entries({ 0.25: fast, '+Inf': all }).flatMap(([le, events]) => {
    const target = { job: 'slow', version, instance: version };
    const bucket = counter('seconds_bucket', { ...target, le }, { from: start, events });
    return le === '+Inf'
      ? [bucket, counter('seconds_count', target, { from: start, events })]
      : bucket;
  });

const SLOW_START = { down: [RELEASE, ago(12)] };
const member = (job, name, options?) =>
  pod(job, 'v1', 3000, 0.5, { labels: { instance: name }, ...options });
const newPod = (job, name, options?) => member(job, name, { start: RELEASE, ...options });
const requests = (job, version, labels, events, start = ago(180)) =>
  counter(
    'requests_total',
    { job, version, instance: version, code: '200', ...labels },
    { from: start, events },
  );

/** It restarts in place, and has no series of errors from then until its next error. */
function reinstalled(job, { hasStartTime = false, restarts = [ago(14)] } = {}) {
  const [successes, errors, up, startTime] = pod(job, 'v2', 3000, between(ago(15), ago(7), 0, 1), {
    restarts,
  });
  return [
    ...stable(job),
    successes,
    { ...errors, lazy: true },
    up,
    ...(hasStartTime ? [startTime] : []),
  ];
}
/** A canary beside a steady one, as each Prometheus of an HA pair sees them. */
const pair = (job, downInA, downInB, label = 'prometheus_replica') =>
  [downInA, downInB].flatMap((down, i) => {
    const phase = 11 + 5 * i;
    const steady = canary(job, 1000, 0, { phase, labels: { instance: 'steady' } });
    return [...stable(job, { phase }), ...steady, ...canary(job, 1000, 0, { phase, down })].map(
      (one) => ({ ...one, labels: { ...one.labels, [label]: `copy-${i}` } }),
    );
  });
/** Prometheus takes no samples for three minutes, not even of `up`. */
const away = (series, start = ago(11)) =>
  series.map((one) => ({ ...one, gaps: [[start, start + 3 * MINUTE]] }));

const TRIALS = [
  ...reinstalled('late-errors'),
  ...reinstalled('late-errors-timed', { hasStartTime: true, restarts: [ago(40), ago(14)] }),
  ...reinstalled('then-crashed', { restarts: [ago(14), ago(4)] }),
  ...reinstalled('crashed-at-return', { restarts: [ago(14), ago(7)] }),
  ...reinstalled('crashed-without-fall', { hasStartTime: true, restarts: [ago(14), ago(13)] }),
  ...pair('one-blind', undefined, [ago(12), ago(2)]),
  ...pair('blind-in-turn', [ago(13), ago(9)], [ago(7), AT + HOUR], 'ha_replica'),
  ...pair('both-blind', [ago(12), ago(2)], [ago(12), ago(2)]),
  ...away([...stable('away'), ...canary('away', 1000, 0)]),
  ...away([...stable('away-hung'), ...canary('away-hung', between(ago(12), ago(7), 0, 1000), 0)]),
  ...away(pod('away-starved', 'v2', from(ago(5), 4, 1000), 0), ago(30)),
  ...away([...stable('just-back'), ...canary('just-back', 1000, 0)], ago(4)),
  ...stable('rare-restart'),
  ...pod('rare-restart', 'v2', between(ago(10), ago(8), 50, 2000), 0, {
    interval: 120,
    restarts: [ago(10)],
  }),
  ...stable('missed-scrape'),
  ...canary('missed-scrape', 2000, 0, { interval: 120, down: [ago(8), ago(6)] }),
  ...stable('crash-loop'),
  ...canary('crash-loop', 1000, 0, { restarts: [ago(11), ago(6)] }),
  ...stable('starved'),
  ...canary('starved', from(ago(9), 4, 1000), 0),
  ...[...stable('not-found'), ...canary('not-found', 500, 0)],
  requests('not-found', 'v2', { code: '404' }, 500, RELEASE),
  requests('probed', 'v1', { handler: '/cart' }, 300),
  requests('probed', 'v1', { handler: '/healthz' }, 900),
  requests('probed', 'v2', { handler: '/healthz' }, 900, RELEASE),
  requests('shipping', 'v1', { handler: '/shipping' }, 300),
  requests('shipping', 'v1', { handler: '/readyz' }, 900),
  requests('shipping', 'v2', { handler: '/readyz' }, 900, RELEASE),
  ...[...stable('frozen'), ...member('frozen', 'other')],
  ...canary('frozen', between(ago(9), ago(5), 0, 1000), 0, { down: [ago(9), ago(5)] }),
  ...[...stable('ramped'), ...canary('ramped', (time) => (time > ago(8) ? 4000 : 400), 0)],
  ...[...stable('bystander', { down: [ago(9), ago(1)] }), ...canary('bystander', 1000, 0)],
  ...newPod('replaced', 'task-1', { to: ago(9) }),
  ...newPod('replaced', 'task-2', { start: ago(8) }),
  ...member('replaced', 'old'),
  ...member('stuck', 'old'),
  ...newPod('stuck', 'new', { down: [RELEASE, AT + HOUR] }),
  ...member('most-down', 'a'),
  ...['b', 'c'].flatMap((name) => member('most-down', name, { down: [ago(8), ago(5)] })),
  ...['a', 'b'].flatMap((name, i) => [
    ...member('rolling', `old-${name}`, { down: [ago(12 - 3 * i), AT], to: ago(10 - 3 * i) }),
    ...newPod(
      'rolling',
      `new-${name}`,
      i ? { start: ago(12), down: [ago(12), ago(9)] } : SLOW_START,
    ),
    ...member('in-place', name, {
      down: [ago(14 - 3 * i), ago(12 - 3 * i)],
      restarts: [ago(12 - 3 * i)],
    }),
  ]),
  ...[
    ...member('broken-before', 'a'),
    ...member('broken-before', 'b', { down: [ago(90), AT + HOUR] }),
  ],
  ...pod('bursty', 'v1', (time) => (time % (10 * MINUTE) < MINUTE ? 9000 : 100), 0),
];

const HISTORY = [
  ...TRIALS,
  ...[...stable('good'), ...canary('good', 1000, 0.2)],
  ...[...stable('bad'), ...canary('bad', 992, 8)],
  ...[...stable('quiet'), ...canary('quiet', 20, 0)],
  ...[...pod('outage', 'v1', 9000, from(RELEASE, 270, 1.5)), ...canary('outage', 1000, 30)],
  ...[...stable('down'), ...canary('down', 1000, 0, { down: [ago(4), AT + HOUR] })],
  ...[...stable('removed'), ...canary('removed', 1000, 0, { to: ago(4) })],
  ...[...stable('hung'), ...canary('hung', from(ago(4), 0, 1000), 0)],
  ...[...stable('died'), ...canary('died', 500, 500, { down: [ago(4), AT + HOUR] })],
  ...stable('crashed'),
  ...canary('crashed', 1000, 0, { down: [ago(11), ago(4)], restarts: [ago(4)] }),
  ...[...stable('unscraped'), ...canary('unscraped', 1000, 0, { down: [ago(11), ago(4)] })],
  ...stable('rare', { interval: 180 }),
  ...canary('rare', 900, 100, { interval: 180, phase: 100 }),
  ...[...stable('three'), ...canary('three', 992, 8), ...pod('three', 'v0', 9000, 900)],
  ...stable('doubt'),
  ...canary('doubt', 1000, 0).slice(0, 1),
  counter(
    'requests_total',
    { job: 'doubt', version: 'v2', instance: 'v2-b', code: '500' },
    { from: ago(10), events: 0, initial: 500 },
  ),
  counter('errors_total', { job: 'good', instance: 'proxy' }, { from: ago(180), events: 0.1 }),
  ...pod('deploy', 'v1', 9000, from(RELEASE, 680, 1.5)),
  ...pod('hotfix', 'v1', 9000, from(RELEASE, 90, 1000)),
  ...pod(
    'earlier',
    'v1',
    9000,
    (t) => between(ago(60), ago(45), 4000, 1.5)(t) + from(RELEASE, 90)(t),
  ),
  ...pod('begun', 'v1', 9000, from(ago(19), 500, 1.5)),
  ...route('routes', 'cart', 1000, from(RELEASE, 60, 0.2)),
  ...route('routes', 'legacy', 200, 30),
  ...route('routes', 'search', 8000, 1),
  ...route('routes', 'unused', 0, 0),
  ...pod('rollout', 'v1', 9000, 1.5, { to: ago(12) }),
  ...canary('rollout', 9000, 1.5),
  ...[...histogram('v1', 8999, 9000, ago(180)), ...histogram('v2', 900, 1000, RELEASE)],
  gauge('lag', { version: 'v1' }, { from: ago(240), value: from(ago(100), 500, 1) }),
];

const TARGET = 'target: { success_rate: 99.9% }';
const spec = (job, more = '') => `sli:
  name: ${job}
  source: { metric: 'requests_total{job="${job}"}', labels: { http_status: code } }
  success_definition: { http_status: { error: [5xx] } }
  ${TARGET}
  ${more}
`;

let url;
beforeAll(async () => ({ url } = await startPrometheus(HISTORY)));

const run = (text, args, options?) =>
  runCli(['verify', 'spec.yaml', '--url', url, '--since', '15m', ...args], {
    files: { 'spec.yaml': text },
    ...options,
  });

async function verify(text, args = []) {
  const { code, stdout, stderr } = await run(text, [...args, '--output', 'json']);
  expect(stderr).toBe('');
  const report = JSON.parse(stdout);
  expect(code).toBe({ pass: 0, fail: 1, inconclusive: 3 }[report.verdict]);
  return report.results;
}

test.each([
  ['good', 'pass', 'is below the limit of 3×'],
  ['bad', 'fail', "burns 8×, which is worse than the baseline's 0.1"],
  ['quiet', 'inconclusive', /takes about [\d,]+ more, or 1h \d+m at this pace/],
  ['outage', 'inconclusive', "too near the baseline's 29.1×"],
  ['down', 'inconclusive', 'Every target has been down'],
  ['removed', 'inconclusive', 'no events for 4m'],
  ['hung', 'inconclusive', 'no events for 4m'],
  ['crashed', 'inconclusive', 'Every target was down for 7m'],
  ['doubt', 'inconclusive', 'turns on an uncertain count'],
  ['died', 'fail', 'burns 500×'],
  ['unscraped', 'inconclusive', 'Every target was down for 7m'],
  ['crash-loop', 'inconclusive', 'crashed: v2 at 2026-05-20 11:49 UTC and 2026-05-20 11:54 UTC'],
  ['starved', 'inconclusive', 'traffic fell from at least 1,000 events a minute to 4'],
  ['not-found', 'inconclusive', "status is 4xx for 50% of the release's requests, and 0% of"],
  ['probed', 'inconclusive', "handler is /cart for 0% of the release's requests, and 25% of"],
  ['shipping', 'inconclusive', "handler is /shipping for 0% of the release's requests"],
  ['ramped', 'pass', 'is below the limit'],
  ['bystander', 'pass', 'is below the limit'],
  ['rare', 'fail', 'burns 100×'],
  ['late-errors', 'pass', 'is below the limit'],
  ['late-errors-timed', 'pass', 'is below the limit'],
  ['then-crashed', 'inconclusive', 'crashed: v2 at 2026-05-20 11:56 UTC.'],
  ['crashed-at-return', 'inconclusive', 'crashed: v2 at 2026-05-20 11:53 UTC.'],
  ['crashed-without-fall', 'inconclusive', 'crashed: v2 at 2026-05-20 11:47 UTC.'],
  ['one-blind', 'pass', 'is below the limit'],
  ['blind-in-turn', 'pass', 'is below the limit'],
  ['both-blind', 'inconclusive', 'v2 was down for 9m'],
  ['away', 'pass', 'is below the limit'],
  ['away-hung', 'inconclusive', 'events a minute to 0, at 2026-05-20 11:49 UTC'],
  ['missed-scrape', 'pass', 'is below the limit'],
  ['just-back', 'pass', 'is below the limit'],
  ['rare-restart', 'pass', 'is below the limit'],
])('the canary "%s" gets %s', async (job, verdict, reason) => {
  const [result] = await verify(spec(job), CANARY);
  expect(result.reason).toMatch(reason);
  expect(result.verdict).toBe(verdict);
});

test.each([
  ['good', 'pass', 'is below the limit'],
  ['deploy', 'fail', 'burns 70.2×, which is worse than the 0.17× before it'],
  ['hotfix', 'pass', 'is better than the 100× before it'],
  ['earlier', 'fail', 'worse than the 0.17× before it'],
  ['replaced', 'inconclusive', 'crashed: task-1 at'],
  ['stuck', 'inconclusive', 'new did not come up for 14m'],
  ['most-down', 'inconclusive', /b was down for 3m from .* and c was down/],
  ['crash-loop', 'inconclusive', 'crashed: v2 at'],
  ['frozen', 'inconclusive', 'v2 was down for 4m'],
  ['rolling', 'pass', 'is below the limit'],
  ['in-place', 'pass', 'is below the limit'],
  ['broken-before', 'pass', 'is below the limit'],
  ['bursty', 'pass', 'is below the limit'],
  ['late-errors', 'pass', 'is below the limit'],
  ['one-blind', 'pass', 'is below the limit'],
  ['away', 'pass', 'is below the limit'],
  ['away-starved', 'inconclusive', 'traffic fell from at least 1,000 events a minute to 4'],
  ['begun', 'inconclusive', 'too near the 52.6× before it'],
])('without a canary, "%s" gets %s', async (job, verdict, reason) => {
  const [result] = await verify(spec(job));
  expect(result.reason).toMatch(reason);
  expect(result.verdict).toBe(verdict);
});

describe('the sides', () => {
  test('show what was charged for an outage, which a canary is not', async () => {
    const [whole] = await verify(spec('down').replace('job="down"', 'job="down",version="v2"'));
    expect(whole.candidate.charged).toBeGreaterThan(3000);
    expect(whole.candidate.bad).toBe(whole.candidate.charged);
    expect(await verify(spec('down'), CANARY)).toMatchObject([{ candidate: { charged: 0 } }]);
  });

  test('are counted to the event', async () => {
    const [result] = await verify(spec('bad'), CANARY);
    expect(result.candidate).toMatchObject({ total: 15_000, bad: 120, burnRate: 8 });
    expect(result.baseline).toMatchObject({ total: 135_023, bad: 23 });
  });

  test('can be chosen with --baseline, and by several labels and values', async () => {
    const verdict = async (...args) => (await verify(spec('three'), args))[0];
    expect(await verdict(...CANARY)).toMatchObject({ ground: 'better' });
    expect(await verdict(...CANARY, '--baseline', 'version=v1')).toMatchObject({ ground: 'worse' });
    const several = await verdict(...CANARY, '--canary', 'version=v1', '--canary', 'instance=v2');
    expect(several.baseline.total).toBe(135_023 + 148_500);
    const patterns = await verdict('--canary', 'version=~v[2-9]', '--baseline', 'version=~.1');
    expect(patterns).toMatchObject({ ground: 'worse', baseline: { total: 135_023 } });
  });

  test.each([
    [['--canary', 'verison=v2'], 'Did you mean version?'],
    [['--canary', 'version=2'], 'matches version="2"'],
    [[...CANARY, '--baseline', 'version=v9'], 'matches --baseline version=v9'],
  ])('never pass with %j', async (args, reason) => {
    const [result] = await verify(spec('good'), args);
    expect(result).toMatchObject({ verdict: 'inconclusive' });
    expect(result.reason).toContain(reason);
  });

  test('never pass when the failures are in a metric without the label', async () => {
    const source = `{ bad: errors_total, total: 'requests_total{job="good"}' }`;
    const [result] = await verify(`sli: { name: a, source: ${source}, ${TARGET} }`, CANARY);
    expect(result.verdict).toBe('inconclusive');
    expect(result.reason).toContain('errors_total has no label version');
  });

  test('a canary that overspends with nothing beside it does not pass', async () => {
    const args = ['--canary', 'job=deploy', '--max-burn', '100'];
    expect(await verify(spec('deploy'), args)).toMatchObject([{ ground: 'no_baseline' }]);
  });
});

describe('groups', () => {
  test('get a verdict each, worst first, unless they have no events', async () => {
    const results = await verify(spec('routes', 'group_by: [route]'));
    expect(results.map(({ group, ground }) => [group.route, ground])).toEqual([
      ['cart', 'worse'],
      ['legacy', 'alike'],
      ['search', 'below_max_burn'],
    ]);
  });

  test("by the canary's own label are held against all the others", async () => {
    const results = await verify(spec('bad', 'group_by: [version]'), CANARY);
    expect(results).toMatchObject([{ group: { version: 'v2' }, verdict: 'fail' }]);
  });

  test('that a rollout replaced do not hold it up', async () => {
    expect(await verify(spec('rollout', 'group_by: [version]'))).toMatchObject([
      { group: { version: 'v2' }, verdict: 'pass', notes: [{ code: 'groups_replaced' }] },
    ]);
  });
});

test('the new failures are told from those that were there before', async () => {
  const [{ contributors }] = await verify(spec('routes'));
  expect(contributors[0]).toMatchObject({ label: 'route', value: 'cart', bad: 900 });
  expect(contributors.map(({ value }) => value)).not.toContain('legacy');
});

test('maintenance is no evidence', async () => {
  const window = `{ from: ${formatInstant(ago(20))}, to: ${formatInstant(AT + HOUR)} }`;
  const results = await verify(spec('good', `maintenance: [${window}]`), CANARY);
  expect(results).toMatchObject([{ verdict: 'inconclusive', ground: 'maintenance' }]);
});

describe('kinds of SLI', () => {
  const sloth = (sli) =>
    `version: prometheus/v1\nservice: a\nslos:\n  - { name: b, objective: 99.9, sli: ${JSON.stringify(sli)}, alerting: { name: c } }\n`;
  const rate = (matchers) => `sum(rate(requests_total{job="bad"${matchers}}[{{.window}}]))`;

  test('latency', async () => {
    const keys =
      'source: { metric: seconds }, success_definition: { latency: { threshold: 250ms } }';
    const results = await verify(`sli: { name: a, ${keys}, ${TARGET} }`, CANARY);
    expect(results).toMatchObject([{ verdict: 'fail', candidate: { burnRate: 100 } }]);
  });

  test('hand-written PromQL, with a mark on its estimates', async () => {
    const events = { error_query: `abs(${rate(',code="500"')})`, total_query: `abs(${rate('')})` };
    const { code, stdout } = await run(sloth({ events }), CANARY);
    expect(stdout).toMatch(/FAIL .*≈/);
    expect(code).toBe(1);
  });

  test('time slices', async () => {
    const keys =
      'success_definition: { time_slices: { query: lag, every: 1m, good_when: "< 100" } }';
    const results = await verify(`sli: { name: a, ${keys}, ${TARGET} }`, ['--since', '100m']);
    expect(results).toMatchObject([{ verdict: 'fail', unit: 'slices', candidate: { bad: 100 } }]);
  });

  test.each(['journey', 'weighted'])('a %s composite', async (method) => {
    const composite = `sli: { name: all, success_definition: { ${method}: [{ slo: good }, { slo: bad }] }, ${TARGET} }`;
    const text = [spec('good'), spec('bad'), composite].join('---\n');
    expect(await verify(text, [...CANARY, '--id', 'all'])).toMatchObject([{ verdict: 'fail' }]);
  });

  test('a ready ratio says why it cannot be judged', async () => {
    const query = 'avg(avg_over_time(lag[{{.window}}])) / 1000';
    const [result] = await verify(sloth({ raw: { error_ratio_query: query } }));
    expect(result).toMatchObject({ verdict: 'inconclusive', candidate: { total: null } });
    expect(result.reason).toContain('has no event counts');
  });
});

describe('outputs', () => {
  const specs = ['good', 'bad', 'quiet'].map((job) => spec(job)).join('---\n');

  test('the table fits 80 columns, and shows both sides', async () => {
    const { stdout } = await run(specs, CANARY);
    expect(stdout).toMatch(/^FAIL +bad +120\/15,000 +8× +23\/135,023 +0.17×$/m);
    expect(stdout).toContain('\n✖ bad: The canary burns');
    expect(stdout).toContain('Verdict: FAIL (1 fail, 1 inconclusive, 1 pass)');
    expect(Math.max(...stdout.split('\n').map(({ length }) => length))).toBeLessThanOrEqual(80);
  });

  test('GitHub gets annotations and a summary, and JUnit a case for each result', async () => {
    const args = [...CANARY, '-o', 'github', '-o', 'junit=slo.xml'];
    const { stdout, cwd } = await run(specs, args, { env: { GITHUB_STEP_SUMMARY: 'summary.md' } });
    expect(stdout.match(/^::error file=spec.yaml,line=\d+,title=\w+/gm)).toHaveLength(2);
    expect(readFileSync(join(cwd, 'summary.md'), 'utf8')).toContain('| ❌ FAIL | bad |');
    expect(readFileSync(join(cwd, 'slo.xml'), 'utf8')).toContain(
      'tests="3" failures="1" errors="1"',
    );
  });

  test('a pass that cannot be written is no pass', async () => {
    const { code } = await run(spec('good'), [...CANARY, '-o', 'json=spec.yaml/a.json']);
    expect(code).toBe(3);
  });

  test('the library gives the same', async () => {
    const app = createApp({ cwd: tempFolder(), env: {}, ledger: false, server: { url } });
    const options = { at: AT, since: '15m', canary: ['version=v2'] };
    const report = await app.verify(parseSpecs(specs, 'spec.yaml').slos, options);
    expect(await renderVerification(report, 'table')).toBe((await run(specs, CANARY)).stdout);
  });
});

describe('--for', () => {
  const args = [...CANARY, '--since', 'now', '--for', '10m', '--interval', '1s'];

  test('keeps the start, and counts down on a terminal', async () => {
    // Five minutes pass between looks.
    let waits = 0;
    const options = {
      now: () => RELEASE + waits * 5 * MINUTE,
      onStderr: (text) => (waits = text.split('So far').length - 1),
      tty: true,
    };
    const { code, stdout, stderr } = await run(spec('good'), [...args, '-o', 'json'], options);
    expect(stderr).toContain('So far 1 inconclusive · 10m left');
    expect(JSON.parse(stdout).since).toBe(formatInstant(RELEASE));
    expect(code).toBe(0);
  });

  test('never passes after Ctrl-C', async () => {
    const signal = AbortSignal.timeout(1500);
    const { code, stdout } = await run(spec('good'), [...CANARY, '--for', '1h'], { signal });
    expect({ code, stdout }).toEqual({ code: 3, stdout: '' });
  });
});

test('a server that is down is inconclusive', async () => {
  const gone = await startPrometheus([]);
  await gone.stop();
  const results = await verify(spec('good'), ['--url', gone.url, '--retries', '0']);
  expect(results).toMatchObject([{ ground: 'not_counted', notes: [{ code: 'unreachable' }] }]);
});

test.each([
  [['--canary', 'version='], 'needs a label and a value'],
  [['--canary', 'version!=v1'], 'needs a label and a value'],
  [['--canary', 'version=~'], 'needs a label and a value'],
  [['--canary', 'version=~v('], 'no valid regular expression'],
  [['--baseline', 'version=v1'], '--baseline needs --canary'],
  [['--max-burn', 'much'], '--max-burn must be'],
  [['--since', formatInstant(AT + HOUR)], 'before 2026-05-20T12:00:00Z'],
])('%j is a usage error', async (args, message) => {
  const { code, stderr } = await run(spec('good'), args);
  expect(stderr).toContain(message);
  expect(code).toBe(2);
});
