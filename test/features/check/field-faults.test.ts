// Ways in which SLO tools are known to give a wrong answer, each from the spec to the exit code.
import { DAY, HOUR, MINUTE } from '../../../src/core/model/time';
import {
  apiError,
  AT,
  counter,
  gauge,
  runCli,
  startPrometheus,
  startProxy,
  withFields,
} from '../../support';

const month = { from: AT - 31 * DAY, to: AT + HOUR, interval: 5 * MINUTE, phase: 0 };
const lately = { ...month, from: AT - 4 * HOUR, interval: MINUTE };
const MIDWAY = AT - 15 * DAY;

const at = (when: number, count: number) => (time: number) => (time === when ? count : 0);
const daily = (count: number) => (time: number) => (time % DAY === 0 ? count : 0);
const hits = (job: string, code: number, events, options = {}, labels = {}) =>
  counter(
    'http_requests_total',
    { job, instance: 'a', status_code: `${code}`, ...labels },
    { ...month, events, ...options },
  );
/** `bad` of `total` requests, all ten days ago. */
const traffic = (job: string, bad: number, total: number, options = {}, labels = {}) => [
  hits(job, 200, at(AT - 10 * DAY, total - bad), options, labels),
  hits(job, 500, at(AT - 10 * DAY, bad), { ...options, lazy: true }, labels),
];
const wait = (suffix: string, labels: object, events, options = {}) =>
  counter(
    `wait_seconds_${suffix}`,
    { job: 'wait', instance: 'a', ...labels },
    { ...month, events, ...options },
  );
const twice = (first: number, second: number) => (time: number) =>
  at(AT - 20 * DAY, first)(time) + at(AT - 10 * DAY, second)(time);

const history = [
  ...traffic('shop', 5, 1000),
  ...traffic('clean', 0, 1000),
  ...traffic('routes', 5, 1000, {}, { route: 'a' }),
  ...traffic('routes', 0, 1000, {}, { route: 'b' }),
  hits('uneven', 200, twice(1, 9989)),
  hits('uneven', 500, twice(1, 9)),
  hits('lulls', 200, twice(498, 497)),
  hits('lulls', 500, twice(2, 3)),
  wait('count', {}, twice(500, 500)),
  wait('bucket', { le: '1' }, twice(495, 500), { to: MIDWAY }),
  wait('bucket', { le: '1.0' }, twice(0, 500), { from: MIDWAY + 5 * MINUTE, initial: 495 }),
  wait('bucket', { le: '10' }, twice(500, 500)),
  ...traffic('born', 20, 1000),
  hits('born', 200, 0, { from: MIDWAY, initial: 900_000 }, { instance: 'new' }),
  hits('steady', 200, daily(995)),
  hits('steady', 500, daily(5)),
  ...traffic('young', 2, 1000, { from: MIDWAY }),
  ...traffic('pair', 5, 1000, {}, { replica: 'r0' }),
  ...traffic('pair', 5, 1000, {}, { replica: 'r1' }),
  gauge(
    'http_requests_total',
    { job: 'merged', instance: 'a', status_code: '200' },
    {
      ...month,
      value: (time) =>
        time < MIDWAY ? 5000 : ([5002, 5001][(time - MIDWAY) / month.interval] ?? 5004),
    },
  ),
  ...traffic('edge', 1, 1000),
  ...traffic('nines', 1, 100_000),
  ...traffic('silent', 0, 10_000, { to: AT - 2 * HOUR }),
  hits('late', 200, 800, { ...lately, to: AT - 8 * MINUTE }),
  hits('late', 500, 200, { ...lately, to: AT - 8 * MINUTE }),
  hits('sparse', 200, 100, { ...lately, initial: 500_000 }),
  hits('sparse', 500, at(AT - 2 * MINUTE, 1), { ...lately, initial: 7 }),
];

let url: string;
beforeAll(async () => void (url = (await startPrometheus(history)).url));

const spec = (job: string, keys = {}) =>
  JSON.stringify({
    sli: {
      name: job,
      source: { metric: `http_requests_total{job="${job}"}` },
      success_definition: { http_status: { success: [200], error: [500] } },
      target: { success_rate: '99%' },
      ...keys,
    },
  });
const from = (source: object) => spec('own', { source, success_definition: undefined });

function run(args: string[], specs: string[]) {
  const files = Object.fromEntries(specs.map((text, i) => [`slo-specs/${i}.yaml`, text]));
  return runCli(args, { files, env: { SLO_URL: url } });
}

async function check(specs: string | string[], ...args: string[]) {
  const { code, stdout, stderr } = await run(
    ['check', '--output', 'json', ...args],
    [specs].flat(),
  );
  if (stdout === '') throw new Error(stderr);
  const { results } = JSON.parse(stdout);
  const [result] = results;
  const notes = result.notes.map((note) => `${note.code}: ${note.message}`).join('\n');
  const window = (name: string) => result.windows.find((it) => it.window === name);
  return { code, results, result, notes, window };
}

const left = (bad: number, total: number, remaining: number) => ({
  bad,
  total,
  budget: { remaining: expect.closeTo(remaining, 9) },
});

describe('counts', () => {
  test('a group without an error series has no errors', async () => {
    const { results } = await check(spec('routes', { group_by: ['route'] }));
    const byRoute = Object.fromEntries(results.map((result) => [result.group.route, result]));
    expect(byRoute).toMatchObject({ a: left(5, 1000, 0.5), b: left(0, 1000, 1) });
  });

  test('hours without traffic neither spoil the budget nor fire', async () => {
    const { code, result, window } = await check(spec('lulls'));
    expect(result).toMatchObject({ status: 'ok', ...left(5, 1000, 0.5) });
    expect([code, window('5m').burnRate]).toEqual([0, null]);
  });

  test('a quiet hour weighs less than a busy one', async () => {
    expect((await check(spec('uneven'))).result).toMatchObject({
      sli: 0.999,
      ...left(10, 10_000, 0.9),
    });
  });

  test('a bucket counts under both spellings of its bound, and no other', async () => {
    const keys = {
      source: { metric: 'wait_seconds' },
      success_definition: { latency: { threshold: '1s' } },
    };
    expect((await check(spec('wait', keys))).result).toMatchObject(left(5, 1000, 0.5));
  });

  test("a first failure counts, and a new target's past does not", async () => {
    expect(await check(spec('born'))).toMatchObject({ code: 1, result: left(20, 1000, -1) });
  });

  test('one event between sparse samples is one event', async () => {
    const { window } = await check(spec('sparse'), '--at', `${AT - 30}`);
    expect(window('5m')).toMatchObject({ bad: 1, total: 501 });
  });

  test('a budget that is spent exactly is met, and nearly all is not shown as all', async () => {
    const { code, result } = await check(spec('edge', { target: { success_rate: 99.9 } }));
    expect([code, result.status, result.budget.remaining]).toEqual([0, 'ok', 0]);
    expect((await run(['check'], [spec('nines')])).stdout).not.toContain('100%');
  });

  test('the copies of an HA pair count once', async () => {
    expect((await check(spec('pair'))).result).toMatchObject(left(10, 2000, 0.5));
    const { result } = await check(spec('pair'), '--replica-label', 'replica');
    expect(result).toMatchObject(left(5, 1000, 0.5));
  });

  test('a merged counter that steps back a little is not silently read as a restart', async () => {
    const { result, notes } = await check(spec('merged'));
    expect(result.total <= 5 || /replica/i.test(notes)).toBe(true);
  });
});

describe('doubts', () => {
  test('a selector that matches nothing is named, and is no pass', async () => {
    const { code, result, notes } = await check(spec('shpo'));
    expect([code, result.status, result.budget.remaining]).toEqual([3, 'no_data', null]);
    expect(notes).toContain('job="shpo"');
  });

  test.each(['NaN', '+Inf', '-Inf'])('a ratio of %s is no pass', async (value) => {
    const ratio = `0 * sum(http_requests_total{job="shop"}) + ${value}`;
    const { code, result } = await check(from({ error_ratio: ratio }));
    expect([code, result.sli, result.notes[0].code]).toEqual([3, null, 'not_finite']);
  });

  test('a short history is marked, and CI can refuse it', async () => {
    const { code, result, notes } = await check(spec('young'));
    expect(result).toMatchObject({
      ...left(2, 1000, 0.8),
      period: { coverage: expect.closeTo(0.5, 1) },
    });
    expect([code, notes]).toEqual([0, expect.stringContaining('partial_period')]);
    expect((await check(spec('young'), '--min-coverage', '90%')).code).toBe(3);
  });

  test('an outage that stops the samples is not health', async () => {
    const { code, result, notes } = await check(spec('silent'));
    expect([code, result.status, result.total]).toEqual([3, 'no_data', 10_000]);
    // Prometheus 2 also counts a sample on the minute into the minute that follows.
    expect(notes).toMatch(/No samples of http_requests_total for (2h|1h 59m) \(/);
  });

  test('late data pages with a delay, and without one its empty window is no recovery', async () => {
    const delayed = await check(spec('late'), '--delay', '10m');
    expect([delayed.result.status, delayed.window('5m').burnRate]).toEqual(['critical', 20]);
    const prompt = await check(spec('late'));
    expect([prompt.result.status, prompt.window('5m').burnRate]).toEqual(['critical', null]);
  });
});

describe('servers', () => {
  const UNITS = { s: 1, m: MINUTE, h: HOUR, d: DAY };
  function reachOf({ query = '', start = '0', end = '0' }: Record<string, string>) {
    const ranges = [...query.matchAll(/\[(\d+)([smhd])/g)].map(
      ([, n, unit]) => Number(n) * UNITS[unit],
    );
    return Number(end) - Number(start) + Math.max(0, ...ranges);
  }

  test.each([
    apiError(
      400,
      'the query time range exceeds the limit (query length: 720h, limit: 168h)',
      'bad_data',
    ),
    apiError(422, 'query processing would load too many samples into memory in query execution'),
    apiError(503, 'query timed out in expression evaluation', 'timeout'),
  ])('a long query that gets %j is split, with nothing lost', async (refusal) => {
    const proxy = await startProxy(url, ({ params }) =>
      reachOf(params) > 7 * DAY ? refusal : undefined,
    );
    expect((await check(spec('steady'), '--url', proxy.url)).result).toMatchObject(
      left(150, 30_000, 0.5),
    );
  });

  test("a query that is refused at any length gives the server's reason", async () => {
    const refusal = apiError(422, 'query processing would load too many samples');
    const proxy = await startProxy(url, ({ params }) =>
      reachOf(params) > 0 ? refusal : undefined,
    );
    const { code, result, notes } = await check(spec('steady'), '--url', proxy.url);
    expect([code, result.status, notes]).toEqual([
      3,
      'error',
      expect.stringContaining('too many samples'),
    ]);
  });

  test('every query is pinned to one instant, though the clock moves', async () => {
    const proxy = await startProxy(url);
    let clock = AT;
    const source = {
      good: 'http_requests_total{job="sparse",status_code="200"}',
      total: 'http_requests_total{job="sparse"}',
    };
    const { stdout } = await runCli(['check', '-', '--url', proxy.url, '--output', 'json'], {
      stdin: from(source),
      now: () => (clock += MINUTE),
    });
    const { evaluatedAt, results } = JSON.parse(stdout);
    const instant = Date.parse(evaluatedAt) / 1000;
    expect(results[0].bad).toBe(1);
    for (const { params } of proxy.requests) {
      if (params.time) expect(Number(params.time)).toBe(instant);
      else expect(Number(params.end)).toBeLessThanOrEqual(instant);
    }
  });

  test.each([{ warnings: ['store b: connection refused'] }, { isPartial: true }])(
    'an answer with %j is no pass, unless that is allowed',
    async (fields) => {
      const proxy = await startProxy(url, withFields(fields));
      const { code, result, notes } = await check(spec('clean'), '--url', proxy.url);
      expect([code, result.status, notes]).toEqual([
        3,
        'error',
        expect.stringMatching(/store b|storage nodes/),
      ]);
      const allowed = await check(spec('clean'), '--url', proxy.url, '--allow-partial');
      expect([allowed.code, allowed.notes]).toEqual([
        0,
        expect.stringMatching(/store b|storage nodes/),
      ]);
    },
  );

  test("one SLO's 503 hides neither itself nor the other", async () => {
    const proxy = await startProxy(url, ({ params }) =>
      params.query?.includes('shop') ? { status: 503 } : undefined,
    );
    const { code, results } = await check(
      [spec('clean'), spec('shop')],
      '--url',
      proxy.url,
      '--retries',
      '0',
    );
    const statuses = Object.fromEntries(results.map(({ id, status }) => [id, status]));
    expect([code, statuses]).toEqual([3, { clean: 'ok', shop: 'error' }]);
  });

  test('a gateway with a prefix, a token and a tenant, that serves only queries, is enough', async () => {
    const proxy = await startProxy(url, ({ path, headers }, forward) => {
      if (headers.authorization !== 'Bearer abc' || headers['x-scope-orgid'] !== 'shop')
        return { status: 401 };
      return /^\/prom\/api\/v1\/query/.test(path)
        ? forward({ path: path.slice(5) })
        : { status: 404 };
    });
    const args = ['--url', `${proxy.url}/prom`, '--tenant', 'shop'];
    const { result } = await check(spec('shop'), ...args, '--header', 'Authorization: Bearer abc');
    expect(result).toMatchObject(left(5, 1000, 0.5));
    const denied = await check(spec('shop'), ...args);
    expect([denied.code, denied.result.status, denied.notes]).toEqual([
      3,
      'error',
      expect.stringContaining('401'),
    ]);
  });
});

describe('specs', () => {
  test.each([
    ['30d', 14.4],
    ['28d', 13.44],
    ['7d', 3.36],
    ['12h', 1],
  ])(
    'the fast rule of a %s period has the threshold %d, and no rule outlasts the period',
    async (budget_period, threshold) => {
      const { result } = await check(
        spec('sparse', { target: { success_rate: '99%', budget_period } }),
      );
      expect(result.alerts[0]).toMatchObject({ window: '1h', shortWindow: '5m', threshold });
      expect(result.alerts).toHaveLength(budget_period === '12h' ? 2 : 4);
    },
  );

  test('a rule that can never fire is pointed out', async () => {
    const { stdout, stderr } = await run(
      ['validate'],
      [spec('shop', { target: { success_rate: '90%' } })],
    );
    expect(stdout + stderr).toContain('never fire');
  });

  test.each([
    ['a target of 100%', [spec('shop', { target: { success_rate: 100 } })], /yaml:1:/],
    [
      'a fraction as a percentage',
      [spec('shop', { target: { success_rate: '0.999%' } })],
      /yaml:1:.*99\.9%/s,
    ],
    ['a name used twice', [spec('shop'), spec('shop')], /yaml:1:/],
    ['good equal to total', [from({ good: 'a_total', total: 'a_total' })], /yaml:1:/],
    ['no spec at all', [], /slo-specs/],
  ])('%s is refused before any query', async (_what, specs, message) => {
    const proxy = await startProxy(url);
    const { code, stderr } = await run(['check', '--url', proxy.url], specs);
    expect([code, stderr, proxy.requests]).toEqual([2, expect.stringMatching(message), []]);
  });
});
