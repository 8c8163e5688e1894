// Random sequences of backfills, losses, swapped servers, merged ledgers and failed queries.
import { cpSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { openLedger } from '../../../src/core/history/ledger';
import { DAY, HOUR, MINUTE } from '../../../src/core/model/time';
import { apiError, AT, counter, gauge, tempFolder } from '../../support';
import { attempt, requestsOf, totals } from '../measure/support';
import { startServers, without } from './support';

const seed = Number(process.env.SLO_TEST_SEED ?? 20_260_520);
const START = AT - 3 * DAY;
const STEPS = 7;

/** Each run is five hours after the one before. */
const timeOf = (step: number) => AT - (STEPS - 1 - step) * (5 * HOUR + 7 * MINUTE);

const restartOf = (pod: number) => START + (17 + 20 * pod) * HOUR + 1000;

function serviceOf(busy: number, pods: string[]) {
  return pods.flatMap((instance, i) => {
    const labels = { job: 'shop', instance };
    const restart = restartOf(i);
    const life = { from: START - DAY, interval: 5 * MINUTE, restarts: [restart] };
    const good = (time: number) => busy * (2 + i + Math.sin(time / 7000));
    return [
      counter('requests_total', { ...labels, status: '200' }, { ...life, events: good }),
      counter(
        'requests_total',
        { ...labels, status: '500' },
        { ...life, events: busy / 97, lazy: true },
      ),
      gauge('process_start_time_seconds', labels, {
        ...life,
        value: (time) => (time >= restart ? restart : life.from),
      }),
    ];
  });
}

/** What a server can lack: some time of all its series, of one pod, or of the error series. */
const hole = fc.record({
  start: fc.nat(3 * 60).map((minutes) => minutes * MINUTE),
  length: fc.integer({ min: 20, max: 8 * 60 }).map((minutes) => minutes * MINUTE),
  of: fc.constantFrom({}, { instance: 'b' }, { instance: 'b', status: '500' }),
});
/** A series that alone is lost across its process's restart cannot be told from a new one afterwards. */
const hidesRestart = ({ start, length, of }) =>
  of.status && start <= restartOf(1) + HOUR && start + length >= restartOf(1);
/** They lie apart, since an hour that gains some samples and loses others is whole on neither side. */
const holes = fc
  .sample(hole, { seed, numRuns: 5, unbiased: true })
  .map((one, i) => ({ ...one, start: START + (13 * i + 2) * HOUR + one.start }))
  .map((one) => (hidesRestart(one) ? { ...one, of: { instance: 'b' } } : one));
const lacking = (whole, { start, length, of }) =>
  whole.flatMap((one) =>
    Object.entries(of).every(([name, value]) => one.labels[name] === value)
      ? without([one], start, start + length)
      : one,
  );

/** A server's first state has everything. Each other lacks one hole, or all before the retention. */
const SERVERS = [serviceOf(100, ['a', 'b']), serviceOf(900, ['a', 'b']), serviceOf(100, ['x'])];
const histories = Object.fromEntries(
  SERVERS.flatMap((whole, server) =>
    [
      whole,
      without(whole, 0, START + 20 * HOUR + 500),
      ...holes.map((one) => lacking(whole, one)),
    ].map((series, state) => [`${server}/${state}`, series]),
  ),
);

const step = fc.record({
  server: fc.constantFrom(0, 0, 0, 1, 2),
  state: fc.oneof(fc.constant(0), fc.nat(holes.length + 1)),
  /** The run has a ledger of its own, which is then copied over the shared one. */
  isMerged: fc.constantFrom(false, false, false, true),
  /** A run over only the last hours comes first. */
  isShortFirst: fc.boolean(),
  /** The number of the query that fails, if the run sends that many. */
  failing: fc.nat(60),
});

test('a result is that of a run without the ledger, with every hour that the server has lost', async () => {
  const site = await (await startServers(histories))('');
  const expected = new Map<string, Promise<{ total: number; bad: number }>>();
  async function count(name: string, at: number, folder?: string, start = START) {
    site.server = name;
    const ledger = folder && openLedger(folder, (warning) => expect(warning).toBeUndefined());
    const ask = { indicator: requestsOf('shop'), boundaries: [start, at - 7 * HOUR, at] };
    const [outcome] = await attempt(site.proxy.url, [ask], { at, now: at, ledger });
    return 'code' in outcome ? undefined : totals(outcome);
  }
  const withoutLedger = (name: string, at: number) => {
    if (!expected.has(name + at)) expected.set(name + at, count(name, at));
    return expected.get(name + at);
  };

  const holds = fc.asyncProperty(
    fc.array(step, { minLength: STEPS, maxLength: STEPS }),
    async (steps) => {
      const shared = join(tempFolder(), 'ledger');
      /** By server: the time up to which the ledger has seen everything. */
      const storedUntil = new Map<number, number>();
      for (const [i, { server, state, isMerged, isShortFirst, failing }] of steps.entries()) {
        const [name, at] = [`${server}/${state}`, timeOf(i)];
        const own = isMerged ? join(tempFolder(), 'ledger') : shared;
        if (isShortFirst) await count(name, at, own, at - 9 * HOUR);
        let sent = 0;
        site.intercept = () => (sent++ === failing ? apiError(400, 'no', 'bad_data') : undefined);
        const first = await count(name, at, own);
        site.intercept = undefined;
        if (isMerged && existsSync(own)) cpSync(own, shared, { recursive: true });
        const result = first && !isMerged ? first : await count(name, at, shared);

        const [served, whole] = [
          await withoutLedger(name, at),
          await withoutLedger(`${server}/0`, at),
        ];
        const lostUntil =
          state === 1 ? START + 21 * HOUR : holes[state - 2]?.start + holes[state - 2]?.length;
        // A lost hour that no run saw whole is gone, so the result then lies between the two.
        if (state === 0 || lostUntil + HOUR <= storedUntil.get(server))
          expect(result).toEqual(whole);
        for (const column of ['total', 'bad']) {
          expect(result[column]).toBeGreaterThanOrEqual(Math.min(served[column], whole[column]));
          expect(result[column]).toBeLessThanOrEqual(Math.max(served[column], whole[column]));
        }
        if (state === 0) storedUntil.set(server, at - 4 * HOUR);
      }
    },
  );
  const numRuns = Number(process.env.SLO_TEST_RUNS ?? 6);
  await fc.assert(holds, { seed, numRuns, unbiased: true, endOnFailure: true });
}, 240_000);
