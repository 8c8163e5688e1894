import { evaluate, parseSpecs } from '../../../src';
import { NO_HISTORY } from '../../../src/core/history/hours';
import { openLedger } from '../../../src/core/history/ledger';
import { DAY, HOUR, MINUTE } from '../../../src/core/model/time';
import {
  AT,
  counter,
  gauge,
  runCli,
  startPrometheus,
  startVictoriaMetrics,
  tempFolder,
} from '../../support';
import { measureOne } from './support';

// Periods are one day, scraped each minute: a series that grows by 1 has 1,440 events.
const from = AT - DAY - 2 * HOUR;
const during = (start, end, inside, outside) => (time) =>
  time > AT - start && time <= AT - end ? inside : outside;
const count = (metric, labels, events, more = {}) =>
  counter(metric, { job: 'shop', instance: 'a', ...labels }, { from, events, ...more });
const once = (events) => during(3 * HOUR, 3 * HOUR - MINUTE, events, 0);

const history = [
  count('rpc_total', { code: '200', grpc: '0' }, 1000),
  count('rpc_total', { code: '503', grpc: '14' }, once(70), { lazy: true }),
  count('rpc_total', { code: '200', grpc: '13' }, once(20), { lazy: true }),
  count('rpc_total', { code: '500', grpc: '2' }, once(3), { lazy: true }),
  count('wait_seconds_count', {}, 1000),
  count('wait_seconds_bucket', { le: '1.0' }, 995),
  count('wait_seconds_bucket', { le: '+Inf' }, 1000),
  count('wait_seconds_bucket', { le: '2' }, 999, { to: AT - 9 * HOUR }),
  count('gone_total', {}, 1000, { to: AT - 6 * HOUR }),
  // Its samples lie exactly on the edges of hours, where Prometheus 2 and 3 read a range differently.
  gauge(
    'probe_success',
    { instance: 'eu' },
    { from, phase: 0, value: during(5 * HOUR, 5 * HOUR - 7 * MINUTE, 0, 1) },
  ),
  gauge('probe_success', { instance: 'us' }, { from, value: () => 1 }),
  gauge('alive', {}, { from, value: during(10 * HOUR, 8 * HOUR, 0, 1) }),
];

const over = (name, selector) => `${name}(${selector}[{{window}}])`;
const rate = (selector) => `sum(${over('rate', selector)})`;
const highest = (selector) => `max(${over('rate', selector)})`;
const [all, quick] = ['wait_seconds_count', 'wait_seconds_bucket{le="1"}'];
const probe = (name) => over(`${name}_over_time`, 'probe_success');
const specOf = (keys) =>
  JSON.stringify({
    sli: { name: 'shop', target: { success_rate: '99%', budget_period: '1d' }, ...keys },
  });

const SLOW = { total: 1_440_000, bad: 7200 };
const RPC = { total: 1_440_093, bad: 93 };
const PROBES = { total: 2880, bad: 7 };

const EXACT = [
  [{ good: quick, total: all }, SLOW],
  [{ bad: `clamp_min(${rate(all)} - ${rate(quick)}, 0)`, total: rate(all) }, SLOW],
  [
    { bad: `sum(${over('rate', all)} - ignoring (le) ${over('rate', quick)})`, total: rate(all) },
    SLOW,
  ],
  [{ good: `sum(${over('rate', quick)} * 60) / (2 * 30)`, total: rate(all) }, SLOW],
  [{ error_ratio: `1 - ${rate(quick)} / clamp_min(${rate(all)}, 1e-9)` }, SLOW],
  [
    {
      bad: `sum(${over('rate', 'rpc_total{code=~"5.."}')} or ${over('rate', 'rpc_total{grpc=~"13|14"}')})`,
      total: rate('rpc_total'),
    },
    RPC,
  ],
  [{ good: `sum(${probe('sum')})`, total: `sum(${probe('count')})` }, PROBES],
  [{ bad: `sum(1 - ${probe('avg')})`, total: `count(${probe('avg')})` }, PROBES],
  [{ success_ratio: `avg(${probe('avg')})` }, PROBES],
  [
    {
      bad: 'sum(count_over_time((probe_success == 0)[{{window}}:]))',
      total: 'sum_over_time(count(probe_success)[{{window}}:])',
    },
    PROBES,
  ],
];

describe.each([
  ['Prometheus', startPrometheus],
  ['VictoriaMetrics', startVictoriaMetrics],
])('on %s', (_name, start) => {
  let url: string;
  beforeAll(async () => ({ url } = await start(history)));

  async function resultsOf(spec) {
    const { slos, diagnostics } = await parseSpecs(spec);
    expect(diagnostics).toEqual([]);
    return (await evaluate(slos, { url, at: new Date(AT * 1000) })).results;
  }
  const check = async (source) => (await resultsOf(specOf({ source })))[0];

  test.each(EXACT)('%j is counted exactly', async (source, counts) => {
    expect(await check(source)).toMatchObject({ ...counts, unit: 'events', notes: [] });
  });

  test("Pyrra's bool_gauge counts each sample once", async () => {
    const indicator = { bool_gauge: { metric: 'probe_success', grouping: ['instance'] } };
    const results = await resultsOf(
      JSON.stringify({
        apiVersion: 'pyrra.dev/v1alpha1',
        kind: 'ServiceLevelObjective',
        metadata: { name: 'probes' },
        spec: { target: '99', window: '1d', indicator },
      }),
    );
    expect(results).toMatchObject([
      { group: { instance: 'eu' }, unit: 'events', total: 1440, bad: 7 },
      { group: { instance: 'us' }, unit: 'events', total: 1440, bad: 0 },
    ]);
  });

  test('an estimate finds its bucket in any spelling', async () => {
    const result = await check({ bad: `${highest(all)} - ${highest(quick)}`, total: highest(all) });
    expect(result).toMatchObject({ unit: 'estimates', sli: expect.closeTo(0.995, 4) });
  });

  test.each([
    ['0.7', 'Use one of its bounds: 1, 2.'],
    ['2', 'no bucket at 2 on {instance=a, job=shop}'],
  ])('an estimate without the bucket at %s is an error', async (le, message) => {
    const ratio = `${highest(`wait_seconds_bucket{le="${le}"}`)} / ${highest(all)} or vector(1)`;
    expect(await check({ success_ratio: ratio })).toMatchObject({
      status: 'error',
      reason: expect.stringContaining(message),
    });
  });

  test('an estimate keeps one side of a sum when the other has no series', async () => {
    const bad = `${highest('rpc_total{code="418"}')} + ${highest(quick)}`;
    expect((await check({ bad, total: highest(all) })).sli).toBeCloseTo(0.005, 4);
  });

  test('a comparison inside the window is evaluated in short steps', async () => {
    const share = over('avg_over_time', 'alive');
    const result = await check({ bad: `sum((1 - ${share}) > 0.3)`, total: `count(${share})` });
    expect(result).toMatchObject({ status: 'exhausted', sli: expect.closeTo(22 / 24, 3) });
  });

  test.each(['never_total', 'gone_total'])('no constant stands in for %s', async (metric) => {
    const results = await Promise.all(
      [
        {
          source: {
            bad: highest(`${metric}{code="500"}`),
            total: `${highest(metric)} or vector(100)`,
          },
        },
        {
          source: {
            bad: `sum_over_time(count(${metric} < 0)[{{window}}:5m])`,
            total: 'sum_over_time(vector(1)[{{window}}:5m])',
          },
        },
        { source: { error_ratio: `0 * ${highest(metric)} or vector(0)` } },
        {
          success_definition: {
            time_slices: { query: `${highest(metric)} or vector(0)`, good_when: '< 100' },
          },
        },
      ].map((keys) => resultsOf(specOf(keys))),
    );
    expect(results.flat().map(({ status }) => status)).toEqual(Array(4).fill('no_data'));
  });

  test('an estimate of failures beside a counted total is stored too, or its lack is noted', async () => {
    const [{ indicator }] = (
      await parseSpecs(
        specOf({ source: { bad: highest('rpc_total{code="500"}'), total: 'rpc_total' } }),
      )
    ).slos;
    const each = (value) => Array(24).fill(value);
    const totalsOnly = [
      {
        group: {},
        from: (AT - 3 * DAY) / HOUR,
        total: each(60_000),
        bad: each(0),
        seen: each(HOUR),
      },
    ];
    const folder = tempFolder();
    const ledger = () => openLedger(folder, (warning) => expect(warning).toBeUndefined());
    ledger().write({
      ...NO_HISTORY,
      key: { server: url, tenant: '', counts: 'total rpc_total; bad 0' },
      usedBy: [],
      hours: totalsOnly,
      counted: new Map(each(0).map((_, i) => [totalsOnly[0].from + i, undefined])),
    });
    const ask = { indicator, boundaries: [AT - 3 * DAY, AT] };
    const { notes } = await measureOne(url, ask, { ledger: ledger() });
    expect(notes).toMatchObject([{ message: expect.stringContaining('only the total is known') }]);
    const written = ledger()
      .allEntries()
      .map(({ contents }) => contents.key.counts);
    expect(written).toContainEqual(expect.stringContaining('max(rate('));
  });
});

test('the rules match every spelling too, and take no constant for data', async () => {
  const stdin = specOf({
    source: { success_ratio: `${highest(quick)} / ${highest(all)} or vector(1)` },
  });
  const { stdout } = await runCli(['rules', '-'], { stdin });
  expect(stdout).not.toContain('le="1"');
  expect(stdout).toContain('absent_over_time(wait_seconds_count[15m])');
});
