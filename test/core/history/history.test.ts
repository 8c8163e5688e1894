import { cpSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { openLedger } from '../../../src/core/history/ledger';
import { sum } from '../../../src/core/model/collections';
import { DAY, HOUR, MINUTE } from '../../../src/core/model/time';
import { gridBoundaries } from '../../../src/core/model/timeline';
import {
  apiError,
  AT,
  counter,
  gauge,
  last,
  startPrometheus,
  startProxy,
  startVictoriaMetrics,
  type SyntheticSeries,
  tempFolder,
  truth,
  withFields,
} from '../../support';
import { measureOne, requestsOf, totals } from '../measure/support';
import { startServers, without } from './support';

const PERIOD = 6 * DAY;
const schedule = { interval: 5 * MINUTE, from: AT - 9 * DAY };
const during = (start: number, length: number) => (time: number) =>
  Number(time > start && time <= start + length);

const pod = (instance: string, good: number, bad: number | ((time) => number), more = {}) =>
  Object.entries({ 200: (time) => good * (1.5 + Math.sin(time / 9000)), 500: bad }).map(
    ([status, events]) =>
      counter(
        'requests_total',
        { job: 'shop', instance, status },
        { ...schedule, events, ...more },
      ),
  );
const a = pod('a', 3000, (time) => 1 + 50 * during(AT - 5 * DAY, 5 * HOUR)(time));
const b = pod('b', 700, 0.5, { lazy: true });
const BRIEF = { from: AT - 2 * DAY - 5 * HOUR, to: AT - 2 * DAY + 2 * HOUR };
const brief = pod('brief', 400, 9, BRIEF);
const probe = (value) => gauge('probe_success', { instance: 'eu' }, { ...schedule, value });
const PROBE_DOWN = AT - 2 * DAY + 10 * MINUTE;
const failingProbe = probe((time) => 1 - during(PROBE_DOWN, 40 * MINUTE)(time));
const whole = [...a, ...b, ...brief, failingProbe];

const HOLE = [AT - 4 * DAY, AT - 4 * DAY + 5 * HOUR] as const;
const RETENTION = AT - 3 * DAY + 20 * MINUTE;
const FRONTIER = AT - 9 * HOUR;
const until = (all: SyntheticSeries[], to: number) => all.map((one) => ({ ...one, to }));

const histories = {
  whole,
  recent: without(whole, 0, RETENTION),
  wiped: without(whole, 0, AT - 2 * HOUR),
  empty: [],
  holed: without(whole, ...HOLE),
  halved: [...a, ...brief],
  behind: [...a, ...brief, ...until(b, AT - 12 * HOUR)],
  cutOff: without(whole, AT - 12 * HOUR + 20 * MINUTE, Infinity),
  patchy: [...a, ...brief, ...without(b, ...HOLE)],
  noBrief: [...a, ...b],
  briefCut: [...a, ...b, ...until(brief, BRIEF.to - 20 * MINUTE)],
  noErrors: [...a, b[0], ...brief],
  probeHole: without(whole, PROBE_DOWN, PROBE_DOWN + 40 * MINUTE),
  lossy: without(whole, AT - DAY - 700, AT - 4 * HOUR - 700),
  scrapeGap: without(whole, AT - 12 * HOUR, AT - 8 * HOUR),
  afterScrapeGap: without(whole, 0, AT - 8 * HOUR),
  podLossy: [...a, ...brief, ...without(b, FRONTIER - 30 * MINUTE, FRONTIER + 10 * MINUTE)],
  busier: [...pod('a', 90_000, 0), ...pod('b', 700, 0), ...pod('c', 900, 2), probe(() => 1)],
  quieter: pod('a', 20, 0),
  renamed: [...pod('x', 3000, 1), ...pod('y', 700, 1)],
  young: pod('x', 3000, 1, { from: AT - 2 * HOUR }),
  moved: without(whole, 0, RETENTION).map((one) => {
    return { ...one, labels: { ...one.labels, cluster: 'eu' } };
  }),
};
type Name = keyof typeof histories;

const specOf = (keys: string, target = '99%') =>
  `sli:\n  name: shop\n  target: { success_rate: ${target}, budget_period: 6 days rolling }\n  ${keys}\n`;
const requests = (selector = 'job="shop"') =>
  `source: { metric: 'requests_total{${selector}}', labels: { http_status: status } }
  success_definition: { http_status: { error: [5xx] } }`;
const SPEC = specOf(requests());
const SLICES = specOf(
  "success_definition: { time_slices: { query: min(probe_success), every: 5m, good_when: '> 0' } }",
);
const SAMPLES = specOf(
  "source: { success_ratio: 'avg(avg_over_time(probe_success[{{window}}]))' }",
);
const ESTIMATES = specOf(`source:
    total: max(increase(requests_total{instance="a",status="200"}[{{window}}]))
    bad: max(increase(requests_total{instance="a",status="500"}[{{window}}]))`);

function truthOf(name: Name, at = AT) {
  const counters = histories[name].filter(({ kind }) => kind === 'counter');
  const failed = counters.filter(({ labels }) => labels.status === '500');
  return { total: truth(counters, last(PERIOD, at)), bad: truth(failed, last(PERIOD, at)) };
}
const TRUTH = truthOf('whole');

let openSite: Awaited<ReturnType<typeof startServers<Name>>>;
beforeAll(async () => {
  openSite = await startServers(histories);
});

/** Whether the last run counted hours that are over a day old, and did not only confirm them. */
const countedOldHours = ({ proxy }) =>
  proxy.requests.some(
    ({ params }) =>
      /last_over/.test(params.query) &&
      params.step === '3600' &&
      params.start < AT - 2 * DAY &&
      params.end - params.start > 2 * HOUR,
  );

describe('while the data stays as it is', () => {
  test('a later run counts only what is new, and gives the figures of a run without the ledger', async () => {
    const site = await openSite(SPEC);
    const at = AT - 7 * MINUTE - 3;
    expect((await site.check('whole', at - HOUR)).fromLedger).toBe(0);
    expect(countedOldHours(site)).toBe(true);
    const warm = await site.check('whole', at);

    expect(countedOldHours(site)).toBe(false);
    expect(warm).toMatchObject(truthOf('whole', at));
    expect(warm.fromLedger).toBeGreaterThan(0.9);
    expect({ ...warm, fromLedger: 0 }).toEqual(await site.check('whole', at, ['--no-ledger']));
  });

  test('a new target or alert keeps the history, and a new selector does not', async () => {
    const { check } = await openSite(SPEC);
    await check('whole');
    const alerting =
      'alerting: { burn_rate_alerts: [{ window: 2h, burn_rate_threshold: 9, severity: warning }] }';
    const retargeted = await check('whole', AT, [], specOf(`${requests()}\n  ${alerting}`, '98%'));
    expect(retargeted.fromLedger).toBeGreaterThan(0.9);
    const narrowed = await check('whole', AT, [], specOf(requests('job="shop",instance="a"')));
    expect(narrowed.fromLedger).toBe(0);
  });

  test('the wording of a key is fixed, and the last three hours are not stored', async () => {
    const { check, entries } = await openSite(`${SPEC}  group_by: [job, instance]`);
    await check('whole', AT, ['--replica-label', 'r']);
    expect(await entries()).toMatchObject([
      {
        counts:
          'total requests_total{job="shop",status!=""}; bad requests_total{job="shop",status!="",status=~"5..|5"}; by ["instance","job"]; replicas ["r"]',
        usedBy: ['shop'],
        to: '2026-05-20T09:00:00Z',
        hours: 141,
      },
    ]);
  });

  test('hours without data are stored too, and are not counted again', async () => {
    const site = await openSite(SPEC);
    await site.check('recent');
    await site.check('recent');
    expect(countedOldHours(site)).toBe(false);
  });

  test('a process that keeps evaluating reads the whole period once an hour', async () => {
    const { proxy, ledger, check, ...site } = await openSite(SPEC);
    const fingerprintCache = new Map();
    const countAt = async (server: Name, now: number) => {
      await check(server, now, ['--no-ledger']);
      const options = { at: now, now, fingerprintCache, ledger: openLedger(ledger, () => {}) };
      const ask = { indicator: requestsOf('shop'), boundaries: [AT - PERIOD, now] };
      return totals(await measureOne(proxy.url, ask, options)).bad;
    };
    const early = await countAt('noBrief', AT - HOUR);
    const late = truth(brief[1], last(PERIOD));
    expect(await countAt('whole', AT - MINUTE)).toBeLessThan(early + late);
    expect(await countAt('whole', AT)).toBe(TRUTH.bad);
    expect(await site.entries()).toHaveLength(1);
  });
});

describe('when data arrives late', () => {
  test.each([
    ['a gap is filled', 'holed'],
    ["one target's remote write catches up", 'behind'],
    ['all samples had stopped inside an hour', 'cutOff'],
    ["a store with one target's whole history returns", 'halved'],
    ['five hours of one target are backfilled', 'patchy'],
    ['a pod that is long gone arrives', 'noBrief'],
    ['a known pod lived some minutes longer', 'briefCut'],
    ["a known pod's error series arrives", 'noErrors'],
  ] as const)('the next run counts and stores it: %s', async (_, before) => {
    const site = await openSite(SPEC);
    await site.check(before, AT - 6 * HOUR);
    expect(await site.check('whole')).toMatchObject({ ...TRUTH, notes: [] });
    expect(await site.check('whole')).toMatchObject({ ...TRUTH, notes: [] });
    expect(countedOldHours(site)).toBe(false);
    expect(await site.entries()).toHaveLength(1);
  });

  test.each([
    ['time slices', SLICES],
    ["a probe's samples", SAMPLES],
  ])('%s are judged again', async (_, spec) => {
    const { check } = await openSite(spec);
    expect((await check('probeHole')).bad).toBe(0);
    expect(await check('whole')).toMatchObject({ total: 6 * 288, bad: 8 });
    expect((await check('whole')).fromLedger).toBeGreaterThan(0.9);
  });

  test('time slices of events are judged again', async () => {
    const { proxy, ledger, check } = await openSite(SPEC);
    const events = requestsOf('shop');
    const indicator = { kind: 'sliced_events', events, every: 300, sliceTarget: 0.9985 };
    const ask = { indicator, boundaries: gridBoundaries(last(PERIOD), HOUR) };
    const count = async (server: Name, folder?: string) => {
      await check(server, AT, ['--no-ledger']);
      const options = { ledger: folder && openLedger(folder, () => {}) };
      return totals(await measureOne(proxy.url, ask, options));
    };
    const [early, late] = [await count('noBrief', ledger), await count('whole', ledger)];
    expect(late.bad).toBeGreaterThan(early.bad);
    expect(late).toEqual(await count('whole'));
  });

  test.each([
    ['ends inside the backfill', HOLE[0] + 2 * HOUR, SPEC],
    ['begins inside it', AT, SPEC.replace('6 days', '94 hours')],
  ])('a run that %s leaves the rest to the next', async (_, at, spec) => {
    const { check } = await openSite(SPEC);
    await check('patchy');
    await check('whole', AT, ['--at', String(at)], spec);
    expect(await check('whole')).toMatchObject(TRUTH);
  });
});

describe('when the server loses data', () => {
  test('the budget outlives the retention', async () => {
    const { check } = await openSite(SPEC);
    await check('whole', AT - 2 * DAY);
    expect(await check('recent')).toMatchObject({ ...TRUTH, period: { coverage: 1 }, notes: [] });
    expect((await check('recent', AT, ['--no-ledger'])).period.coverage).toBeCloseTo(0.5, 2);

    const offTheHour = await check('recent', AT + 20 * MINUTE);
    expect(offTheHour.total / truthOf('whole', AT + 20 * MINUTE).total).toBeCloseTo(1, 3);
    expect(offTheHour.notes).toMatchObject([{ code: 'prorated' }]);
  });

  test.each([
    ['time slices', SLICES],
    ["a user's PromQL", ESTIMATES],
  ])('so does a budget of %s', async (_, spec) => {
    const { check } = await openSite(spec);
    const all = await check('whole', AT, ['--no-ledger']);
    await check('whole', AT - 2 * DAY);
    const kept = await check('recent');
    expect(kept.total / all.total).toBeCloseTo(1, 2);
    expect(kept.bad / all.bad).toBeCloseTo(1, 2);
    expect(kept.fromLedger).toBeGreaterThan(0.49);
  });

  test.each(['lossy', 'podLossy'] as const)(
    'a lost stretch that the ledger partly holds counts once (%s)',
    async (name) => {
      const { check } = await openSite(SPEC);
      await check('whole', FRONTIER + 3 * HOUR);
      for (const at of [AT, AT, AT + HOUR]) {
        expect(await check(name, at)).toMatchObject(truthOf('whole', at));
      }
    },
  );

  test('a run that begins inside a lost stretch does not store its events a second time', async () => {
    const { check } = await openSite(SPEC);
    await check('whole', FRONTIER + 3 * HOUR);
    await check('lossy', AT, [], SPEC.replace('6 days', '12 hours'));
    expect(await check('lossy')).toMatchObject(TRUTH);
  });

  test.each(['empty', 'halved', 'recent', 'holed', 'wiped'] as const)(
    'nothing is overwritten (%s), even in a refresh',
    async (name) => {
      const { run, check } = await openSite(SPEC);
      await check('whole');
      expect((await check(name)).total).toBeGreaterThan(0.97 * TRUTH.total);
      expect((await run(['ledger', 'refresh'])).stdout).toContain('1 of 1 SLO');
      expect((await check(name)).total).toBeGreaterThan(0.97 * TRUTH.total);
      expect(await check('whole')).toMatchObject(TRUTH);
    },
  );

  test('hours that were counted without the earlier ones are counted again when those return', async () => {
    const site = await openSite(SPEC);
    await site.check('scrapeGap', AT - 6 * HOUR);
    expect((await site.check('afterScrapeGap')).total).toBeLessThan(TRUTH.total);
    expect(await site.check('scrapeGap')).toMatchObject(TRUTH);
    expect(await site.check('scrapeGap')).toMatchObject({
      ...TRUTH,
      fromLedger: expect.closeTo(0.96, 1),
    });
    expect(await site.entries()).toHaveLength(1);
  });

  test('a store that is missing now is pointed out', async () => {
    const { check } = await openSite(SPEC);
    await check('whole', AT - HOUR);
    expect((await check('halved')).notes).toMatchObject([{ code: 'lost_data' }]);
  });

  test('a server that has lost everything is no pass, though the budget is known', async () => {
    const { check } = await openSite(SPEC);
    await check('whole');
    const recent = truth([a[1], b[1]], last(3 * HOUR));
    expect(await check('empty')).toMatchObject({ status: 'no_data', bad: TRUTH.bad - recent });
  });

  test.each(['recent', 'lossy'] as const)(
    'a ledger that was begun after the loss (%s) can be copied over one from before',
    async (name) => {
      const { check, ledger } = await openSite(SPEC);
      const later = tempFolder();
      await check('whole', FRONTIER + 3 * HOUR);
      await check(name, AT, ['--ledger', later]);
      cpSync(later, ledger, { recursive: true });
      expect([await check(name), await check(name)]).toMatchObject([TRUTH, TRUTH]);
    },
  );
});

describe('a server is known by its data', () => {
  test.each(['busier', 'quieter', 'renamed', 'young'] as const)(
    'another one behind the same URL (%s) has its own history',
    async (other) => {
      const { check } = await openSite(SPEC);
      await check('whole', AT - 2 * DAY);
      for (let run = 0; run < 2; run++) {
        expect(await check(other)).toMatchObject(truthOf(other));
        expect(await check('recent')).toMatchObject(TRUTH);
      }
    },
  );

  test('so has another probe of the same name', async () => {
    const { check, entries } = await openSite(SLICES);
    const runs = [];
    for (const name of ['whole', 'busier', 'whole', 'busier'] as const)
      runs.push(await check(name));
    expect(runs.map(({ bad }) => bad)).toEqual([8, 0, 8, 0]);
    expect(runs.map(({ fromLedger }) => fromLedger > 0.9)).toEqual([false, false, true, true]);
    expect(await entries()).toHaveLength(2);
  });

  test.each([
    ['recent', TRUTH],
    ['moved', TRUTH],
    ['busier', truthOf('busier')],
    ['young', truthOf('young')],
  ] as const)(
    'a new URL (%s) begins from a copy only of what it confirms',
    async (name, counts) => {
      const first = await openSite(SPEC);
      await first.check('whole', AT - 2 * DAY);
      const { check, entries } = await openSite(SPEC, first.ledger);
      expect([await check(name), await check(name)]).toMatchObject([counts, counts]);
      expect(new Set((await entries()).map(({ server }) => server)).size).toBe(
        name === 'young' ? 1 : 2,
      );
    },
  );
});

describe('when a query fails', () => {
  test.each([
    ['the fingerprints', /^sum by \(job\) \(count_over_time\(requests/],
    ['the fingerprints of up', /sum by \(job\) \(count_over_time\(up/],
    ['a snapshot', /topk/],
    ['the audit', /resets/],
  ])('for %s, the result is an error, and nothing is stored', async (_, query) => {
    const site = await openSite(SPEC);
    await site.check('noBrief', AT - 6 * HOUR);
    const stored = await site.entries();
    site.intercept = ({ params }) => (query.test(params.query) ? apiError(400, 'no') : undefined);
    expect((await site.check('whole')).status).toBe('error');
    expect(await site.entries()).toEqual(stored);
    site.intercept = undefined;
    expect(await site.check('whole')).toMatchObject(TRUTH);
  });

  test('a first run keeps the hours that it had counted', async () => {
    const site = await openSite(SPEC.replace('6 days', '30 days'));
    site.intercept = ({ params }) =>
      /resets.*offset \d{3}h/.test(params.query) ? sleep(1000, apiError(400, 'no')) : undefined;
    expect((await site.check('whole')).status).toBe('error');
    expect((await site.entries())[0].hours).toBe(9 * 24 - 3);
  });

  test('a partial answer is never stored', async () => {
    const site = await openSite(SPEC);
    site.intercept = withFields({ isPartial: true });
    const { notes } = await site.check('whole', AT, ['--allow-partial']);
    expect(notes).toMatchObject([{ code: 'partial_response' }]);
    expect(await site.entries()).toEqual([]);
  });
});

test('VictoriaMetrics is asked about the rest when it refuses ranges before its retention', async () => {
  const now = Math.floor(Date.now() / 1000 / HOUR) * HOUR - HOUR;
  // Whole events at each scrape, so that series which begin later have the same values.
  const known = pod('known', 0, 0, { from: now - 5 * DAY, to: now, events: 600 });
  const late = pod('late', 600, 3, { from: now - 40 * HOUR, to: now - DAY });
  const from = now - 69 * HOUR;
  const retained = known.map((one) => ({ ...one, from, initial: truth(one, last(DAY * 9, from)) }));
  const flags = ['-retentionPeriod=3d', '-denyQueriesOutsideRetention'];
  const servers = await Promise.all([
    startPrometheus(known),
    startVictoriaMetrics([...retained, ...late], { flags }),
  ]);
  const [folder, proxy] = [tempFolder(), await startProxy()];
  const ask = {
    indicator: requestsOf('shop'),
    boundaries: gridBoundaries(last(4 * DAY, now), HOUR),
  };
  const counts = [];
  for (const { url } of [...servers, servers[1]]) {
    proxy.upstream = url;
    const options = { at: now, now, ledger: openLedger(folder, () => {}) };
    counts.push(sum((await measureOne(proxy.url, ask, options)).groups[0].total));
  }
  const [before, after] = [known, [...known, ...late]].map((all) => truth(all, last(4 * DAY, now)));
  expect(counts).toEqual([before, after, after]);
});

test('a ledger that cannot be used gives a warning and the right answer', async () => {
  const { run } = await openSite(SPEC);
  const { code, stdout, stderr } = await run([
    'check',
    '-o',
    'json',
    '--ledger',
    'slo-specs/shop.yaml',
  ]);
  expect(code).toBe(0);
  expect(JSON.parse(stdout).results[0]).toMatchObject(TRUTH);
  expect(stderr).toMatch(/^warning: cannot read the ledger in .*not a directory/);
});

test('slo ledger lists and prunes', async () => {
  const { run, check, entries } = await openSite(SPEC);
  expect((await run(['ledger'])).stdout).toContain('Nothing is stored');
  await check('whole');
  expect((await run(['ledger'])).stdout).toMatch(
    /shop: 141 hours, 2026-05-14 12:00 to 2026-05-20 09:00 UTC\n +total/,
  );

  expect(await run(['ledger', 'prune'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('--older-than'),
  });
  expect((await run(['ledger', 'prune', '--older-than', '4d', '--dry-run'])).stdout).toBe(
    'Would remove 48 hours from 1 entry.\n',
  );
  await run(['ledger', 'prune', '--all', '--id', 'other']);
  await run(['ledger', 'prune', '--unused', '1d'], { now: Date.now() / 1000 });
  expect(await entries()).toMatchObject([{ hours: 141 }]);
  await run(['ledger', 'prune', '--older-than', '4d']);
  expect(await entries()).toMatchObject([{ hours: 93 }]);
  await run(['ledger', 'prune', '--unused', '1d'], { now: Date.now() / 1000 + 2 * DAY });
  expect(await entries()).toEqual([]);
});
