// Kubernetes, collectors, Pushgateways and outages, each from the spec to the exit code.
import { DAY, HOUR, MINUTE } from '../../../src/core/model/time';
import {
  AT,
  counter,
  gauge,
  last,
  runCli,
  startPrometheus,
  startVictoriaMetrics,
  type SyntheticSeries,
  truth,
} from '../../support';

const from = AT - 2 * DAY;
const during =
  (start: number, end: number, inside: number, outside = 0) =>
  (time: number) =>
    time > start && time <= end ? inside : outside;
const every = (start: number, end: number, step: number) =>
  Array.from({ length: Math.ceil((end - start) / step) }, (_, i) => start + i * step);

const requests = (labels: object, good, bad, options = {}, badOptions = {}) => [
  counter(
    'http_requests_total',
    { ...labels, status_code: '200' },
    { from, events: good, ...options },
  ),
  counter(
    'http_requests_total',
    { ...labels, status_code: '500' },
    { from, events: bad, ...options, ...badOptions },
  ),
];

/** `up` and the start time. Scrapes fail during the `gaps`. */
function vitals(labels, { restarts = [], gaps = [], started = from, ...schedule }) {
  const isDown = (time) => gaps.some(([start, end]) => time >= start && time < end);
  const startTime = (time) => restarts.findLast((restart) => restart <= time) ?? started;
  return [
    gauge('up', labels, { from, ...schedule, value: (time) => Number(!isDown(time)) }),
    gauge('process_start_time_seconds', labels, { from, ...schedule, gaps, value: startTime }),
  ];
}

const pod = (labels, good, bad, options = {}) => [
  ...requests(labels, good, bad, options),
  ...vitals(labels, options),
];

const NIGHT = [AT - 9 * HOUR - 50 * MINUTE, AT - 8 * HOUR - 10 * MINUTE];
const dead = (job: string, gap: number[], labels = {}) =>
  pod({ job, instance: 'a', ...labels }, during(gap[0], gap[1], 0, 1000), 0, {
    gaps: [gap],
    restarts: [gap[1]],
  });
const runs = every(from, AT, HOUR);
const perRun = (count: number) => (time: number) => (time % HOUR < MINUTE ? count : 0);
const pushed = (job: string, until = AT) => [
  ...requests(
    { job },
    (time) => perRun(1000)(time) * Number(time < until),
    (time) => perRun(50)(time) * Number(time < until),
    {
      restarts: runs.filter((time) => time < until),
    },
  ),
  gauge(
    'push_time_seconds',
    { job },
    { from, value: (time) => runs.findLast((run) => run <= Math.min(time, until - 1)) },
  ),
];
const RESTART = AT - 5 * HOUR - 20 * MINUTE;

const HISTORIES: Record<string, SyntheticSeries[]> = {
  rollout: every(from, AT, 6 * HOUR).flatMap((born, i) =>
    pod({ job: 'rollout', instance: `pod-${i}` }, 100, during(born + 600, born + 660, 300), {
      from: born + 600,
      started: born + 600,
      to: born + 6 * HOUR + 660,
    }),
  ),
  'crash-loop': pod({ job: 'crash-loop', instance: 'a' }, 100, during(AT - 3 * HOUR, AT, 200), {
    restarts: every(AT - 3 * HOUR, AT, MINUTE),
  }),
  // The collector's own start time changes, and pod b misses scrapes while pod a restarts.
  collector: [
    ...requests({ job: 'collector', instance: 'otel', exported_instance: 'a' }, 100, 1, {
      restarts: [RESTART],
    }),
    ...requests({ job: 'collector', instance: 'otel', exported_instance: 'b' }, 100, 0, {
      initial: 2e7,
      gaps: [[RESTART - MINUTE, RESTART + 2 * MINUTE]],
    }),
    ...vitals({ job: 'collector', instance: 'otel' }, { restarts: [RESTART + HOUR] }),
  ],
  // One of several routes is removed while the others grow by more than it held.
  removed: [
    ...pod({ job: 'removed', instance: 'a' }, 1000, 5),
    ...requests({ job: 'removed', instance: 'a', route: '/old' }, 0.1, 0.1, { to: RESTART }),
  ],
  'per-push': pushed('per-push'),
};

const history = [
  ...Object.values(HISTORIES).flat(),
  ...pushed('stopped', AT - 30 * HOUR),
  ...requests({ job: 'silent', instance: 'a' }, 1000, 0, {
    gaps: [[RESTART, RESTART + 20 * MINUTE]],
  }),
  ...dead('zones', NIGHT, { zone: 'x' }),
  ...pod({ job: 'zones', instance: 'b', zone: 'y' }, 1000, 0),
  ...pod({ job: 'twice', instance: 'a', service: 'shop' }, 1000, 0, {
    initial: 150_000,
    started: from - DAY,
  }),
  ...pod({ job: 'twice', instance: 'a', service: 'headless' }, 1000, 0, {
    initial: 150_000,
    started: from - DAY,
    from: AT - 4 * MINUTE,
  }),
  ...pod({ job: 'copied', instance: 'a', service: 'x' }, 10, 0),
  ...pod({ job: 'copied', instance: 'a', service: 'y' }, 10, 0, { to: AT - 12 * HOUR }),
  ...requests(
    { job: 'expiring', instance: 'a' },
    100,
    (time) => (time % (6 * HOUR) < MINUTE ? 60 : 0),
    {},
    {
      restarts: every(from, AT, 6 * HOUR),
      gaps: every(from, AT, 6 * HOUR).map((time) => [time + 16 * MINUTE, time + 6 * HOUR]),
    },
  ),
];

describe.each([
  ['Prometheus', startPrometheus],
  ['VictoriaMetrics', startVictoriaMetrics],
])('on %s', (_, start) => {
  let url: string;
  beforeAll(async () => ({ url } = await start(history)));

  /** Gives the same result with an empty ledger and with one that earlier runs have filled. */
  async function check(job: string, source = {}, keys = {}, args: string[] = []) {
    const sli = {
      name: job,
      source: { metric: `http_requests_total{job="${job}"}`, ...source },
      success_definition: { http_status: { error: ['5xx'] } },
      target: { success_rate: '99.9%', budget_period: '1 day rolling' },
      ...keys,
    };
    const run = async (now: number, cwd?: string, more: string[] = []) => {
      const options = { files: { 'spec.yaml': JSON.stringify({ sli }) }, now, cwd };
      const ran = await runCli(
        ['check', 'spec.yaml', '--url', url, '-o', 'json', ...args, ...more],
        options,
      );
      const results = JSON.parse(ran.stdout).results.map((result) => ({
        ...result,
        fromLedger: 0,
        location: null,
      }));
      return { code: ran.code, results, cwd: ran.cwd };
    };
    const { code, results, cwd } = await run(AT, undefined, ['--no-ledger']);
    for (const now of [AT - 5 * HOUR - 17 * MINUTE, AT - HOUR])
      await run(now, cwd, ['--ledger', 'ledger']);
    expect(await run(AT, cwd, ['--ledger', 'ledger'])).toEqual({ code, results, cwd });
    const [result] = results;
    return { code, results, result, notes: result.notes.map((note) => note.code) };
  }

  test.each(Object.entries(HISTORIES))(
    '%s is counted to the event, with no doubt',
    async (job, series) => {
      const counters = series.filter(({ metric }) => metric === 'http_requests_total');
      const failures = counters.filter(({ labels }) => labels.status_code === '500');
      const { result, notes } = await check(job, job === 'per-push' ? { counts: 'per_push' } : {});
      expect(result).toMatchObject({
        total: truth(counters, last(DAY)),
        bad: truth(failures, last(DAY)),
      });
      expect(notes.filter((code) => code !== 'no_recovery')).toEqual([]);
    },
  );

  test("a second scrape of one pod does not bring the pod's old errors", async () => {
    expect(await check('twice')).toMatchObject({ code: 0, result: { bad: 0 } });
  });

  test('a pod that two Services select counts once', async () => {
    expect(await check('copied')).toMatchObject({ notes: [], result: { total: 14_400 } });
  });

  test('pushes that the spec does not explain shut the gate, and say what to add', async () => {
    const { code, result } = await check('per-push');
    expect([code, result.status]).toEqual([3, 'error']);
    expect(result.reason).toContain('source.counts');
    expect((await check('per-push', { counts: 'cumulative' })).notes).toEqual(['no_traffic']);
  });

  test('under per_push, the age of the data is that of the last push', async () => {
    const { code, notes } = await check('stopped', { counts: 'per_push' });
    expect([code, notes[0]]).toEqual([3, 'stale']);
  });

  test('a doubt shuts the gate only when it could change the outcome', async () => {
    expect(await check('expiring')).toMatchObject({ code: 3, notes: ['uncertain_counts'] });
    const lenient = await check('expiring', {}, {}, ['--fail-on', 'never']);
    expect(lenient).toMatchObject({ code: 0, notes: ['uncertain_counts'] });
  });

  test('a gap of twenty minutes lowers coverage, also without up or a start time', async () => {
    const { period, total } = (await check('silent')).result;
    expect([total, period.coverage]).toEqual([1_440_000, expect.closeTo(1 - 20 / 1440, 6)]);
    expect(period.gaps).toMatchObject([{ cause: 'no_samples', keptCounting: true }]);
  });

  test("one zone's outage is an outage of its group alone", async () => {
    const { results } = await check('zones', {}, { group_by: ['zone'] });
    const causes = results.map(({ group, period }) => [
      group.zone,
      period.gaps.map((gap) => gap.cause),
    ]);
    expect(Object.fromEntries(causes)).toEqual({ x: ['targets_down'], y: [] });
    expect((await check('zones')).result.period.gaps).toEqual([]);
  });
});
