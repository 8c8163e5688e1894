// Data and PromQL that look sound and are not, beside their healthy twins. No spec sets an option.
import { DAY, HOUR, MINUTE } from '../../../src/core/model/time';
import { AT, counter, gauge, runCli, startPrometheus } from '../../support';
import { ago, between, lately, service, specFor } from './services';

const from = ago(26 * HOUR);
const hits = (job: string, labels: object, events, options = {}) =>
  counter('hits_total', { job, instance: 'one', ...labels }, { from, events, ...options });
const shown = (job: string, status_code: string, value) =>
  gauge('hits_total', { job, instance: 'one', status_code }, { from, value });
const healthy = (job: string) => service(job, 100, 0, { from });
const minuteOf = (time: number) => Math.floor((time - from) / MINUTE);

/** One target: 100 requests a minute, of which one fails. */
const target = (job: string, labels: object, started: number | null = from - DAY, options = {}) => {
  const own = { job, instance: 'one', ...labels };
  const schedule = { from, ...options };
  return [
    hits(job, { ...labels, status_code: '200' }, 99.5, options),
    hits(job, { ...labels, status_code: '503' }, 0.5, options),
    gauge('up', own, { ...schedule, value: () => 1 }),
    ...(started
      ? [gauge('process_start_time_seconds', own, { ...schedule, value: () => started })]
      : []),
  ];
};
const workers = (job: string, until: number) => [
  shown(
    job,
    '200',
    (time) => 100 * minuteOf(time) + (time < until ? [0, 9e4, 5e3][minuteOf(time) % 3] : 9e4),
  ),
];
const bucket = (le: string, events: number) =>
  counter('wait_seconds_bucket', { le }, { from, events });
const sparse = { interval: 10 * MINUTE, from };

const history = [
  ...target('pair', { replica: 'a' }, null),
  ...target('pair', { replica: 'b' }, null, { phase: 40, to: ago(5 * HOUR) }),
  ...target('two-services', { service: 'web' }),
  ...target('two-services', { service: 'headless' }),
  ...target('two-processes', { replica: 'a' }),
  ...target('two-processes', { replica: 'b' }, from - 2 * DAY),
  ...target('two-apps', { service: 'a' }, null),
  ...target('two-apps', { service: 'b' }, null),
  ...target('two-clusters', { cluster: 'a' }),
  ...target('two-clusters', { cluster: 'b' }),
  ...['a', 'b'].map((replica) => hits('own-label', { replica, status_code: '200' }, 100)),
  ...target('own-label', {}).slice(2),

  ...healthy('timeouts'),
  hits('timeouts', { zone: 'b', status_code: '200' }, 100),
  hits('timeouts', { zone: 'b' }, lately(30 * MINUTE, 50)),
  ...healthy('few-zeros'),
  hits('few-zeros', { status_code: '0' }, 0.01),

  ...workers('workers', Infinity),
  shown('even-workers', '200', (time) => 100 * minuteOf(time) + 150 * (minuteOf(time) % 2)),
  gauge(
    'process_start_time_seconds',
    { job: 'even-workers', instance: 'one' },
    { from, value: (time) => from + (minuteOf(time) % 2) / 10 },
  ),
  ...workers('mended', ago(20 * HOUR)),
  ...service('overflow', 100, between(ago(20 * HOUR), ago(19 * HOUR), 50), { from }),
  shown('overflow', '202', (time) => (time > ago(10 * HOUR + 9 * MINUTE) ? 2 ** 32 : 12)),
  ...service('lone', 10, null, { from }),
  shown('lone', '503', (time) => (minuteOf(time) % 3 === 0 ? 1 : null)),
  gauge(
    'probe_success',
    { job: 'odd' },
    { from, value: (time) => (minuteOf(time) % 144 === 5 ? -1 : 1) },
  ),
  gauge('probe_success', { job: 'percent' }, { from, value: () => 100 }),

  hits('sparse', { status_code: '200' }, 1000, sparse),
  hits('sparse', { status_code: '503' }, between(ago(40 * MINUTE), ago(20 * MINUTE), 900), sparse),
  ...service(
    'idle',
    between(0, ago(8 * MINUTE), 100),
    between(ago(50 * MINUTE), ago(30 * MINUTE), 90),
    { from },
  ),

  ...service('shop', 100, 0.001, { from }),
  bucket('0.5', 99),
  bucket('2.5', 99.5),
  bucket('+Inf', 100),
  counter('wait_seconds_count', {}, { from, events: 100 }),
  gauge('job:errors:rate5m', {}, { from, value: () => 0.01 }),
  gauge('job:requests:rate5m', {}, { from, value: () => 2 }),
];

let url: string;
beforeAll(async () => ({ url } = await startPrometheus(history)));

const oneDay = { target: { success_rate: '99%', budget_period: '1d' } };

async function checkAll(spec: string, at = AT) {
  const args = ['check', '-', '--url', url, '--at', String(at), '-o', 'json'];
  const { code, stdout } = await runCli(args, { stdin: spec, now: AT + HOUR });
  const results = JSON.parse(stdout).results;
  return results.map((one) => ({ ...one, code, codes: one.notes.map((note) => note.code) }));
}
const check = async (job: string, keys = {}, at = AT) =>
  (await checkAll(specFor(job, { ...oneDay, ...keys }), at))[0];
const checkQuery = (keys: object) =>
  check('query', { source: undefined, success_definition: undefined, ...keys });

test('copies count once, and look-alikes twice, whatever else is in the run', async () => {
  const jobs = ['pair', 'two-services', 'two-processes', 'two-apps', 'two-clusters', 'own-label'];
  const results = await checkAll(jobs.map((job) => specFor(job, oneDay)).join('---\n'));
  const copies = Object.fromEntries(results.map(({ id, total }) => [id, total / 144_000]));
  expect(jobs.map((job) => copies[job])).toEqual([1, 1, 2, 2, 2, 2]);
  const quiet = results.filter(({ id }) => ['pair', 'two-services', 'own-label'].includes(id));
  expect(quiet.flatMap(({ codes }) => codes)).toEqual([]);
});

describe('requests without an HTTP status', () => {
  const listed = (lists: object) => ({
    success_definition: { http_status: { error: '5xx', ...lists } },
  });

  test('make their own group an error, if they would shut the gate', async () => {
    const results = await checkAll(specFor('timeouts', { ...oneDay, group_by: 'zone' }));
    const statusOf = (zone: string) => results.find(({ group }) => group.zone === zone).status;
    expect([statusOf(''), statusOf('b'), results[0].code]).toEqual(['ok', 'error', 3]);
    const { codes, reason } = results.find(({ status }) => status === 'error');
    expect([codes, reason]).toEqual([
      ['unlisted_status'],
      expect.stringMatching(/^1,500 requests have no status_code/),
    ]);
  });

  test('give one note, if they would not', async () => {
    expect(await check('few-zeros')).toMatchObject({ code: 0, codes: ['unlisted_status'] });
  });

  test.each([
    [{ error: ['5xx', 'none'] }, 'critical', 289_500, 1500],
    [{ success: 'none' }, 'ok', 289_500, 0],
    [{ excluded: 'none' }, 'ok', 288_000, 0],
  ])('are settled by %j', async (lists, status, total, bad) => {
    expect(await check('timeouts', listed(lists))).toMatchObject({ status, total, bad, codes: [] });
  });

  test('are no doubt in maintenance', async () => {
    const maintenance = { from: new Date(ago(HOUR) * 1000), to: new Date(AT * 1000) };
    expect((await check('timeouts', { maintenance })).code).toBe(0);
  });
});

describe('samples that no counter can have produced', () => {
  test.each(['workers', 'even-workers'])('the values of %s are never a pass', async (job) => {
    const { code, codes, reason } = await check(job);
    expect([code, codes[0], reason]).toEqual([
      3,
      'not_a_counter',
      expect.stringContaining('workers'),
    ]);
  });

  test('once they are mended, maintenance takes that time out', async () => {
    const maintenance = {
      from: new Date(from * 1000),
      to: new Date(ago(20 * HOUR - MINUTE) * 1000),
    };
    expect([(await check('mended')).code, (await check('mended', { maintenance })).code]).toEqual([
      3, 0,
    ]);
  });

  test('an absurd value drowns no failure', async () => {
    const expected = { status: 'exhausted', total: 147_000, bad: 3000, codes: ['not_a_counter'] };
    expect(await check('overflow')).toMatchObject(expected);
  });

  test('an error series that is a lone 1 counts each time', async () => {
    expect(await check('lone')).toMatchObject({
      code: 3,
      bad: 480,
      codes: expect.arrayContaining(['uncertain_counts']),
    });
  });

  const probe = (job: string, success_rate: string) =>
    checkQuery({
      source: { success_ratio: `avg(avg_over_time(probe_success{job="${job}"}[{{window}}]))` },
      target: { success_rate, budget_period: '1d' },
      alerting: { burn_rate_alerts: [] },
    });

  test("a probe's -1 is left out, in doubt", async () => {
    const expected = { total: 1430, bad: 0, codes: ['not_a_counter'] };
    expect(await probe('odd', '99%')).toMatchObject({ ...expected, code: 0 });
    expect(await probe('odd', '99.9%')).toMatchObject({ ...expected, code: 3 });
  });

  test('a probe in percent is no pass', async () => {
    expect(await probe('percent', '99%')).toMatchObject({
      status: 'error',
      codes: expect.arrayContaining(['not_a_counter']),
    });
  });
});

describe('a short window without events', () => {
  const alerting = { burn_rate_alerts: [{ window: '1h', burn_rate_threshold: 5 }] };
  const fires = async (job: string, age: number) =>
    (await check(job, { alerting }, ago(age * MINUTE))).alerts[0].firing;

  test('between two samples goes by the last two, so an alert ends once', async () => {
    const ages = [28, 22, 18, 12, 8, 2];
    expect(await Promise.all(ages.map((age) => fires('sparse', age)))).toEqual([
      true,
      true,
      false,
      false,
      false,
      false,
    ]);
  });

  test('that was scraped shows no recovery', async () => expect(await fires('idle', 0)).toBe(true));
});

describe('PromQL', () => {
  const rate = (selector: string) => `sum(rate(${selector}[{{window}}]))`;
  const share = (status: string) =>
    `${rate(`hits_total{job="shop",status_code="${status}"}`)} / ${rate('hits_total{job="shop"}')}`;
  const slices = (time_slices: object, source?: object) => ({
    source,
    success_definition: { time_slices },
  });
  const p99 = `histogram_quantile(0.99, sum by (le) (rate(wait_seconds_bucket[{{window}}])))`;
  const percentile = (good_when: string) =>
    slices({ percentile: 'p99', good_when }, { metric: 'wait_seconds' });
  const failing = (matcher: string) => ({
    source: { bad: `hits_total{job="shop",${matcher}}`, total: 'hits_total{job="shop"}' },
  });

  test.each([
    ['not_a_ratio', { source: { error_ratio: `100 * ${share('503')}` } }],
    ['not_a_ratio', { source: { success_ratio: `(1 - ${share('503')}) * 100` } }],
    ['not_a_ratio', slices({ query: `100 * ${share('200')}`, good_when: '> 99%' })],
    ['no_bucket', percentile('< 3s')],
    ['no_bucket', percentile('<= 2.5s')],
    ['no_bucket', slices({ query: `1000 * ${p99}`, good_when: '< 3000' })],
    ['suspect_selector', failing('status_code="5.."')],
    ['suspect_selector', failing('status_code=~"5xx"')],
  ])('that cannot be right is an error: %s, %j', async (code, keys) => {
    expect(await checkQuery(keys)).toMatchObject({ status: 'error', codes: [code] });
  });

  test.each([
    { source: { error_ratio: `100 * ${share('503')} / 100` } },
    slices({ query: `100 * ${share('200')}`, good_when: '> 99' }),
    percentile('< 2.5s'),
    slices({ query: `1000 * ${p99}`, good_when: '< 2000' }),
  ])('that only looks so is judged: %j', async (keys) => {
    expect((await checkQuery(keys)).status).toBe('ok');
  });

  test('that gives the fast bucket as the errors is pointed out', async () => {
    const as = (role: string) =>
      checkQuery({
        source: { [role]: 'wait_seconds_bucket{le="2.5"}', total: 'wait_seconds_count' },
      });
    expect((await as('bad')).codes).toContain('suspect_selector');
    expect((await as('good')).codes).toEqual([]);
  });

  test('that sums recorded rates has no event counts', async () => {
    const [bad, total] = ['errors', 'requests'].map(
      (name) => `sum(sum_over_time(job:${name}:rate5m[{{window}}]))`,
    );
    expect(await checkQuery({ source: { bad, total } })).toMatchObject({
      unit: 'ratio',
      total: null,
      sli: 0.995,
    });
  });
});
