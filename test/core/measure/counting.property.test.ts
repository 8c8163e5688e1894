import fc from 'fast-check';
import { openLedger } from '../../../src/core/history/ledger';
import { HOUR, MINUTE } from '../../../src/core/model/time';
import { gridBoundaries, sortedBoundaries, type Timeline } from '../../../src/core/model/timeline';
import { AT, startPrometheus, startVictoriaMetrics, tempFolder } from '../../support';
import { build, byInterval, moment, type Service, service, SPAN } from './histories';
import { measureAll, type Options, requestsOf } from './support';

const seed = Number(process.env.SLO_TEST_SEED ?? 20_260_520);
const PARAMETERS = { seed, numRuns: 24, unbiased: true };

const HOURLY = gridBoundaries(SPAN, HOUR);
const oddMoments = fc.sample(moment, { seed, numRuns: 8 }).map((time, i) => time + 7 * (i % 3));
const ODD = sortedBoundaries([SPAN.start + 71, ...oddMoments, AT - 61, AT]).filter(
  (time) => time <= AT,
);

type Built = ReturnType<typeof build>;

/** Each way of counting gives a timeline for each service. */
const WAYS: Record<string, (url: string, services: Built[]) => Promise<Timeline[]>> = {
  'together, hour by hour': (url, services) => count(url, services, HOURLY),
  'together, in steps of five minutes': (url, services) =>
    count(url, services, gridBoundaries(SPAN, 5 * MINUTE)),
  'alone, between odd moments': async (url, services) =>
    (await Promise.all(services.map((one) => count(url, [one], ODD)))).flat(),
  'from a ledger that many short runs have filled': async (url, services) => {
    const folder = tempFolder();
    const ledger = () => openLedger(folder, (warning) => expect(warning).toBeUndefined());
    for (let at = SPAN.start + 5 * HOUR + 17; at < AT; at += 8 * HOUR + 19 * MINUTE) {
      await count(url, services, [SPAN.start, at], { at, ledger: ledger() });
    }
    return count(url, services, ODD, { ledger: ledger() });
  },
};

function count(url: string, services: Built[], boundaries: number[], options: Options = {}) {
  return measureAll(
    url,
    services.map(({ job }) => ({ indicator: requestsOf(job), boundaries })),
    options,
  );
}

test('with start times, the reference counter gives the true events', () => {
  const withStartTimes = service.map((plan) => build('shop', { ...plan, hasStartTimes: true }));
  fc.assert(
    fc.property(withStartTimes, ({ reference, truth }) => {
      expect(byInterval(reference, HOURLY)).toEqual(byInterval(truth, HOURLY));
    }),
    { seed, numRuns: 30 },
  );
});

describe.each([
  ['Prometheus', startPrometheus],
  ['VictoriaMetrics', startVictoriaMetrics],
])('on %s, the count is that of the reference counter', (_, start) => {
  // One server holds all the generated services. Only a shrunk one needs a server of its own.
  const plans = fc.sample(service, PARAMETERS);
  const services = plans.map((plan, i) => build(`service-${i}`, plan));
  let url: string;
  beforeAll(async () => ({ url } = await start(services.flatMap(({ history }) => history))));

  test.each(Object.entries(WAYS))('%s', async (_, way) => {
    const timelines = await way(url, services);
    const countOf = async (plan: Service): Promise<[Built, Timeline]> => {
      const i = plans.findIndex((known) => JSON.stringify(known) === JSON.stringify(plan));
      if (i !== -1) return [services[i], timelines[i]];
      const shrunk = build('shrunk', plan);
      const server = await start(shrunk.history);
      const [timeline] = await way(server.url, [shrunk]).finally(() => server.stop());
      return [shrunk, timeline];
    };
    const agrees = fc.asyncProperty(service, async (plan) => {
      const [{ reference }, { boundaries, groups }] = await countOf(plan);
      const { total, bad, uncertainties = [] } = groups[0] ?? byInterval([], boundaries);
      expect({ total, bad }).toEqual(byInterval(reference, boundaries));
      if (plan.hasStartTimes) expect(uncertainties).toEqual([]);
    });
    await fc.assert(agrees, {
      ...PARAMETERS,
      interruptAfterTimeLimit: 60_000,
      markInterruptAsFailure: true,
    });
  });
});
