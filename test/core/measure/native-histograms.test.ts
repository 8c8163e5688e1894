import { evaluate, parseSpecs } from '../../../src';
import { DAY, HOUR, MINUTE } from '../../../src/core/model/time';
import { ratioQueries } from '../../../src/core/promql/ratio';
import { createRemoteWriter } from '../../../src/features/demo/remote-write';
import { AT, counter, startPrometheus, startVictoriaMetrics } from '../../support';

const ROLLOUT = AT - 40 * MINUTE;
const before = { from: AT - DAY - HOUR, to: ROLLOUT };
const after = { from: ROLLOUT, to: AT };

/** Each has a bound at 0.5s: one bucket of observations below it, and one above. */
const BUCKETS = {
  exponential: { firstPower: -1, pad: [] },
  'wider exponential': { firstPower: -3, pad: [0, 0] },
  custom: { firstPower: 0, bounds: [0.5, 1], pad: [] },
  'other custom': { firstPower: 0, bounds: [0.1, 0.5, 2], pad: [0] },
};

const ROLLOUTS = [
  ['exponential', 'wider exponential'],
  ['exponential', 'custom'],
  ['custom', 'other custom'],
].flatMap(([old, next]) => ['a', 'canary'].map((instance) => [old, next, instance]));

/** Pod b stays healthy. Pod a is replaced by one with other buckets, in which 80% are slow. */
function rollout([old, next, instance]) {
  const pod = (name, buckets, life, slow) => ({
    kind: 'native_histogram',
    metric: 'rpc_seconds',
    labels: { job: `${old}/${next}/${instance}`, instance: name },
    ...{ ...life, ...BUCKETS[buckets], interval: 60, phase: 11 },
    observations: () => [...BUCKETS[buckets].pad, 1000 - slow, slow],
  });
  return [
    pod('b', old, { ...before, to: AT }, 0),
    pod('a', old, before, 0),
    pod(instance, next, after, 800),
  ];
}

async function load(keys) {
  const target = { success_rate: '99%', budget_period: '1d' };
  return (await parseSpecs(JSON.stringify({ sli: { name: 'rpc', target, ...keys } }))).slos;
}
const latencyOf = (metric) =>
  load({
    source: { metric },
    success_definition: { latency: { threshold: '500ms', native: true } },
  });
const check = async (url, slos) =>
  (await evaluate(slos, { url, at: new Date(AT * 1000) })).results[0];

test('an outage is seen through a rollout that changes the buckets', async () => {
  const { url } = await startPrometheus([], {
    flags: [
      '--web.enable-remote-write-receiver',
      '--enable-feature=native-histograms',
      '--storage.tsdb.min-block-duration=10d',
    ],
  });
  const { data } = await (await fetch(`${url}/api/v1/status/buildinfo`)).json();
  const hasCustomBuckets = parseInt(data.version) >= 3;
  const rollouts = ROLLOUTS.filter((one) => hasCustomBuckets || !one.join().includes('custom'));
  await createRemoteWriter(url, rollouts.flatMap(rollout), new AbortController().signal)(AT);

  // 32,000 of the last hour's 120,000 requests were slow. The five minutes of the change may be lost.
  const isTrue = (burnRate) => burnRate > 23 && burnRate < 29;
  for (const job of rollouts.map((one) => one.join('/'))) {
    const metric = `rpc_seconds{job="${job}"}`;
    const slos = await latencyOf(metric);
    const share = `histogram_fraction(0, 0.5, sum(rate(${metric}[{{window}}])))`;
    for (const result of [
      await check(url, slos),
      await check(url, await load({ source: { success_ratio: share } })),
    ]) {
      const { burnRate } = result.windows.find(({ window }) => window === '1h');
      expect({ job, status: result.status, burnRate, isTrue: isTrue(burnRate) }).toEqual({
        job,
        status: 'critical',
        burnRate,
        isTrue: true,
      });
      expect(result.sli).toBeCloseTo(1 - 32_000 / 2_880_000, 2);
    }
    const body = new URLSearchParams({
      query: ratioQueries(slos[0], HOUR).errorRatio,
      time: String(AT),
    });
    const rule = await (await fetch(`${url}/api/v1/query`, { method: 'POST', body })).json();
    expect([job, isTrue(rule.data.result[0].value[1] / 0.01)]).toEqual([job, true]);
  }
});

test('VictoriaMetrics has no histogram_count, and the result says what to do', async () => {
  const { url } = await startVictoriaMetrics([
    counter('rpc_seconds_count', {}, { ...before, events: 1 }),
  ]);
  expect(await check(url, await latencyOf('rpc_seconds'))).toMatchObject({
    status: 'error',
    notes: [{ code: 'unsupported', message: expect.stringContaining('classic buckets') }],
  });
});
