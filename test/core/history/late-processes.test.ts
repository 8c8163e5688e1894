// Samples arrive late for a process that ended within hours that are stored already.
import { listEntries, pruneEntry } from '../../../src/core/history/entries';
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
  type Server,
  startPrometheus,
  startProxy,
  startVictoriaMetrics,
  tempFolder,
  truth,
} from '../../support';
import { attempt, measureAll, measureOne, requestsOf, totals } from '../measure/support';

const WEEK = last(7 * DAY);
const BRIEF = { from: AT - 2 * DAY - 5 * HOUR, to: AT - 2 * DAY + 2 * HOUR };

const processOf = (labels: object, life = {}, bad = 3) =>
  Object.entries({ 200: 600, 500: bad }).map(([status, events]) =>
    counter(
      'requests_total',
      { ...labels, status },
      { from: AT - 8 * DAY, interval: 5 * MINUTE, events, ...life },
    ),
  );
const pod = (job: string, name: string, ...rest) =>
  processOf({ job, pod: name, instance: `${name}:80` }, ...rest);

const CUT = AT - DAY - 5 * HOUR + 10 * MINUTE;
const STARTED = AT - 2 * DAY;

/** Beside a pod that goes on, one whose samples stop at `to`. */
const drained = (job: string, to: number, hasStartTime = false) => [
  ...pod(job, 'stays'),
  ...pod(job, 'gone', { from: STARTED, to }, 600),
  ...(hasStartTime
    ? [
        gauge(
          'process_start_time_seconds',
          { job, pod: 'gone', instance: 'gone:80' },
          { from: STARTED, to, interval: 5 * MINUTE, value: () => STARTED },
        ),
      ]
    : []),
];

/** As `drained`, but it fails only from five hours after `CUT`. */
const failingLater = (to: number) => [
  ...pod('later', 'stays'),
  ...pod('later', 'gone', { from: STARTED, to }, (time) => (time > CUT + 5 * HOUR ? 600 : 0)),
];

const always = [
  ...pod('shop', 'web-A'),
  ...pod('stage', 'web-B'),
  ...processOf({ job: 'database', pod: 'db-0', instance: '10.0.0.1:80' }),
  ...['a', 'b'].flatMap((instance) => processOf({ job: 'pair', instance })),
  // Their names are too long for one query.
  ...[...'abcdefgh'].flatMap((letter) => pod('many', letter.repeat(500))),
];
const early = [
  ...always,
  ...drained('minutes', CUT),
  ...drained('hours', CUT),
  ...drained('timed', CUT, true),
  ...failingLater(CUT),
];
const all = [
  ...always,
  ...drained('minutes', CUT + 20 * MINUTE),
  ...drained('hours', CUT + 15 * HOUR),
  ...drained('timed', CUT + 20 * MINUTE, true),
  ...failingLater(CUT + 15 * HOUR),
  ...pod('shop', 'web-B', BRIEF, 90),
  ...processOf({ job: 'database', pod: 'db-0', instance: '10.9.0.7:80' }, BRIEF),
  ...pod('many', 'late', BRIEF),
];

const ask = (job: string, span = WEEK) => ({
  indicator: requestsOf(job),
  boundaries: gridBoundaries(span, HOUR),
});

function truthOf(job: string, span = WEEK) {
  const own = all.filter(({ kind, labels }) => kind === 'counter' && labels.job === job);
  const failed = own.filter(({ labels }) => labels.status === '500');
  return { total: truth(own, span), bad: truth(failed, span) };
}

describe.each([
  ['Prometheus', startPrometheus],
  ['VictoriaMetrics', startVictoriaMetrics],
])('on %s', (_, start) => {
  let before: Server;
  let after: Server;
  beforeAll(async () => {
    [before, after] = await Promise.all([start(early), start(all)]);
  });

  /** A ledger that holds these requests from before the backfill, and a server that has it now. */
  async function backfilled(first = [ask('shop')], shared = {}) {
    const [folder, proxy] = [tempFolder(), await startProxy(before.url)];
    const warn = (warning: string) => expect(warning).toBeUndefined();
    const options = () => ({ ledger: openLedger(folder, warn), ...shared });
    const count = async (asks, own = {}) => {
      proxy.requests.length = 0;
      return (await measureAll(proxy.url, asks, { ...options(), ...own })).map(totals);
    };
    const readsOldHours = () =>
      proxy.requests.some(({ params }) => params.step && Number(params.start) < AT - DAY);
    await count(first);
    proxy.upstream = after.url;
    return { folder, warn, proxy, options, count, readsOldHours };
  }

  test.each([
    ['it has a new name', ['shop']],
    ['another SLO of the run has a pod of that name', ['shop', 'stage']],
    ['only its instance is new', ['database']],
    ['the service has had many pods', ['many']],
    ['it was known, and lived some minutes longer', ['minutes']],
    ['it was known, and lived many hours longer', ['hours']],
    ['it was known, lived longer, and has a start time', ['timed']],
  ])('the next run counts it when %s, and stores that', async (_, jobs) => {
    const asks = jobs.map((job) => ask(job));
    const { count, readsOldHours } = await backfilled(asks);
    for (const isFirst of [true, false]) {
      expect(await count(asks)).toEqual(jobs.map((job) => truthOf(job)));
      expect(readsOldHours()).toBe(isFirst);
    }
  });

  test('it is found on a server that cannot list labels', async () => {
    const { count, proxy } = await backfilled([ask('many')]);
    proxy.intercept = (request) =>
      request.path.includes('/label/') ? apiError(400, 'no', 'bad_data') : undefined;
    expect(await count([ask('many')])).toEqual([truthOf('many')]);
  });

  test('it is found on a server that refuses to tell its hours', async () => {
    const { count, proxy } = await backfilled();
    proxy.intercept = (request) =>
      request.params.step && request.params.query.startsWith('count(')
        ? apiError(400, 'no', 'bad_data')
        : undefined;
    expect(await count([ask('shop')])).toEqual([truthOf('shop')]);
  });

  test('the rest of its life is found after a pause between runs', async () => {
    const { count } = await backfilled([ask('minutes')]);
    const span = { ...WEEK, end: AT + 5 * DAY };
    const later = { at: span.end, now: span.end };
    expect(await count([ask('minutes', span)], later)).toEqual([truthOf('minutes', span)]);
  });

  test('the rest of its life is found in hours that were stored for their counts alone', async () => {
    const { count } = await backfilled([{ ...ask('minutes'), countsOnly: true }]);
    expect(await count([ask('minutes')])).toEqual([truthOf('minutes')]);
  });

  test.each([
    ['in the hour of the cut', CUT + 20 * MINUTE],
    ['with the hour of the cut', CUT + 50 * MINUTE],
    ['in the backlog', CUT + 290 * MINUTE],
  ])('a run that ends %s leaves the rest to the next', async (_, end) => {
    for (const own of [{}, { at: end }]) {
      const [{ count }, span] = [await backfilled([ask('hours')]), last(2 * DAY, end)];
      expect(await count([ask('hours', span)], own)).toEqual([truthOf('hours', span)]);
      expect(await count([ask('hours')])).toEqual([truthOf('hours')]);
    }
  });

  test('the stored hours stand, with a note, while the server can say nothing of them', async () => {
    const { options, proxy } = await backfilled([ask('stage')]);
    proxy.intercept = (request) =>
      /instance!/.test(request.params.query ?? '') || Number(request.params.start) < AT - DAY
        ? apiError(422, 'a store is down')
        : undefined;
    const unchecked = await measureOne(proxy.url, ask('stage'), options());
    expect(totals(unchecked)).toEqual(truthOf('stage'));
    expect(unchecked.notes).toMatchObject([{ code: 'unchecked_history' }]);
    proxy.intercept = undefined;
    expect((await measureOne(proxy.url, ask('stage'), options())).notes).toEqual([]);
  });

  test.each([
    ['a new pod', 'shop', 7 * 12],
    ['a pod whose first late hours are good', 'later', 10 * 12],
  ])('time slices are judged again for %s', async (_, job, bad) => {
    const indicator = {
      kind: 'sliced_events',
      events: requestsOf(job),
      every: 5 * MINUTE,
      sliceTarget: 0.99,
    };
    const asks = [{ ...ask(job), indicator }];
    const { count, readsOldHours } = await backfilled(asks);
    for (const isFirst of [true, false]) {
      expect(await count(asks)).toEqual([{ total: 7 * 288, bad }]);
      expect(readsOldHours()).toBe(isFirst);
    }
  });

  test.each([
    ['a run with only the end of its life', last(2 * DAY), false],
    ['a refresh of that', last(2 * DAY), true],
    ['a run that ends in the middle of its life', last(3 * DAY, BRIEF.to - 3 * HOUR), false],
  ])('%s leaves nothing out', async (_, span, recount) => {
    const { count } = await backfilled();
    expect(await count([ask('shop', span)], { recount })).toEqual([truthOf('shop', span)]);
    expect(await count([ask('shop')])).toEqual([truthOf('shop')]);
  });

  test('a run that fails while it counts those hours leaves them to the next', async () => {
    const { proxy, options, count } = await backfilled();
    proxy.intercept = (request) =>
      /resets.*offset/.test(request.params.query ?? '')
        ? apiError(400, 'no', 'bad_data')
        : undefined;
    const outcomes = await attempt(proxy.url, [ask('shop')], options());
    expect(outcomes).toMatchObject([{ code: 'bad_query' }]);
    proxy.intercept = undefined;
    expect(await count([ask('shop')])).toEqual([truthOf('shop')]);
  });

  test('the copies of an HA pair are no late processes', async () => {
    const asks = [ask('pair')];
    const { count, readsOldHours } = await backfilled(asks, { replicaLabels: ['instance'] });
    await count(asks);
    expect(readsOldHours()).toBe(false);
  });

  test('nor is a process whose first hours were pruned', async () => {
    const { folder, warn, count, readsOldHours } = await backfilled([ask('stage')]);
    const [entry] = listEntries(folder, warn);
    expect(pruneEntry(folder, entry, AT - 5 * DAY, { dryRun: false, warn })).toBe(48);
    await count([ask('stage', last(5 * DAY))]);
    expect(readsOldHours()).toBe(false);
  });
});

test('a server that refuses ranges before its retention is asked about the rest', async () => {
  const now = Math.floor(Date.now() / 1000 / HOUR) * HOUR - HOUR;
  const kept = { from: now - 3 * DAY + 3 * HOUR, to: now };
  const known = pod('shop', 'known', kept);
  const late = pod('shop', 'late', { ...kept, to: now - DAY });
  const flags = ['-retentionPeriod=3d', '-denyQueriesOutsideRetention'];
  const servers = await Promise.all([
    startVictoriaMetrics(known),
    startVictoriaMetrics([...known, ...late], { flags }),
  ]);
  const [folder, proxy] = [tempFolder(), await startProxy()];
  const count = async (server: Server, span) => {
    proxy.upstream = server.url;
    const options = { at: now, now, ledger: openLedger(folder, () => {}) };
    return (await measureAll(proxy.url, [ask('shop', span)], options))[0];
  };
  await count(servers[0], last(7 * DAY, now));
  const { groups } = await count(servers[1], last(7 * DAY, now));
  expect(sum(groups[0].total.slice(-48))).toBe(truth([...known, ...late], last(2 * DAY, now)));
});

test.each([
  ['every hour', HOUR, []],
  ['every half hour', 30 * MINUTE, ['unchecked_history']],
])(
  'a service scales to zero %s: only recent gaps that go unchecked get a note',
  async (_, cycle, codes) => {
    const starts = gridBoundaries(WEEK, cycle).slice(0, -1);
    const server = await startPrometheus(
      starts.flatMap((from) =>
        pod('idle', `web-${from}`, { from, to: from + 10 * MINUTE, interval: MINUTE }),
      ),
    );
    const folder = tempFolder();
    const measure = () =>
      measureOne(server.url, ask('idle'), { ledger: openLedger(folder, () => {}) });
    const [first, second] = [await measure(), await measure()];
    expect(totals(second)).toEqual(totals(first));
    expect(first.notes).toEqual([]);
    expect(second.notes.map(({ code }) => code)).toEqual(codes);
  },
);
