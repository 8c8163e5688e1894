// A backfill adds a process that started and ended within hours that are stored already.
import { openLedger } from '../../src/ledger/ledger';
import { DAY, HOUR, MINUTE } from '../../src/model/time';
import { gridBoundaries } from '../../src/model/timeline';
import { attempt, measureAll, requestsOf, totals } from '../measure/support';
import {
  apiError,
  AT,
  counter,
  last,
  type Server,
  startPrometheus,
  startProxy,
  startVictoriaMetrics,
  tempFolder,
  truth,
} from '../support';

const pod = (job: string, name: string, life = {}) =>
  [600, 3].map((events, isBad) =>
    counter(
      'requests_total',
      { job, pod: name, instance: `${name}:80`, status: isBad ? '500' : '200' },
      { from: AT - 8 * DAY, interval: 5 * MINUTE, events, ...life },
    ),
  );
const steady = pod('shop', 'shop-A');
const cart = pod('cart', 'cart-A');
const late = pod('shop', 'shop-B', { from: AT - 2 * DAY - 5 * HOUR, to: AT - 2 * DAY + 2 * HOUR });
const shop = [...steady, ...late];

const truthOf = (series, span) => ({
  total: truth(series, span),
  bad: truth(
    series.filter(({ labels }) => labels.status === '500'),
    span,
  ),
});

describe.each([
  ['Prometheus', startPrometheus],
  ['VictoriaMetrics', startVictoriaMetrics],
])('on %s', (_, start) => {
  let before: Server;
  let after: Server;
  beforeAll(async () => {
    [before, after] = await Promise.all([start([...steady, ...cart]), start([...shop, ...cart])]);
  });

  /** A ledger that holds a week from before the backfill, and a server that has it now. */
  async function backfilled() {
    const [folder, proxy] = [tempFolder(), await startProxy()];
    let server = before;
    const relay = async ({ path, params }) => {
      const reply = await fetch(`${server.url}${path}?${new URLSearchParams(params)}`);
      return { status: reply.status, body: await reply.json() };
    };
    proxy.intercept = relay;
    const run = (measure, days: number, jobs = ['shop']) =>
      measure(
        proxy.url,
        jobs.map((job) => ({
          indicator: requestsOf(job),
          boundaries: gridBoundaries(last(days * DAY), HOUR),
        })),
        { ledger: openLedger(folder, (warning) => expect(warning).toBeUndefined()) },
      );
    await run(measureAll, 7, ['shop', 'cart']);
    server = after;
    return { proxy, relay, run };
  }

  test('the next run counts it, beside other SLOs too, and the one after has it stored', async () => {
    const { proxy, run } = await backfilled();
    for (let round = 0; round < 2; round++) {
      proxy.requests.length = 0;
      expect((await run(measureAll, 7, ['shop', 'cart'])).map(totals)).toEqual(
        [shop, cart].map((series) => truthOf(series, last(7 * DAY))),
      );
    }
    const starts = proxy.requests.flatMap(({ params }) => (params.step ? +params.start : []));
    expect(Math.min(...starts)).toBeGreaterThan(AT - DAY);
  });

  test('a shorter run, which has only the end of its life, leaves nothing out', async () => {
    const { run } = await backfilled();
    for (const days of [2, 7]) {
      expect(totals((await run(measureAll, days))[0])).toEqual(truthOf(shop, last(days * DAY)));
    }
  });

  test('a run that fails while it counts those hours leaves them to the next', async () => {
    const { proxy, relay, run } = await backfilled();
    proxy.intercept = (request) =>
      request.params.query?.includes('resets') && request.params.query.includes('offset')
        ? apiError(400, 'no', 'bad_data')
        : relay(request);
    expect(await run(attempt, 7)).toMatchObject([{ code: 'bad_query' }]);
    proxy.intercept = relay;
    expect(totals((await run(measureAll, 7))[0])).toEqual(truthOf(shop, last(7 * DAY)));
  });
});
