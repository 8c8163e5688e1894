import pLimit from 'p-limit';
import { HOUR } from '../src/core/model/time';
import { held, newFolder, race, type Run, show, slo, withServer } from './harness';
import { AT, checkArgs, fleet, type Service, specsFor, verifier } from './services';

const WINDOWS = ['5m', '30m', '1h', '2h', '6h', '1d', '3d'];

/** Every window then begins inside a stored hour, which has to be read again. */
const OFF_THE_HOUR = AT - 1113;

export async function benchFleet(): Promise<void> {
  console.log('50 SLOs over 400 series and 18 million samples');
  const services = fleet(50);
  const specs = specsFor(services);
  const [verify, verifyOffTheHour] = [verifier(services), verifier(services, OFF_THE_HOUR)];
  await withServer(
    services.flatMap(({ series }) => series),
    async ({ url }) => {
      const check = (ledger: string, at?: number): Promise<Run> =>
        slo(...checkArgs(specs, url, ledger, at));
      const anHourLater = async (at: number): Promise<Run> => {
        const ledger = newFolder();
        await check(ledger, at - HOUR);
        return check(ledger, at);
      };
      const { serial, parallel, cold, warm, uneven } = await race({
        serial: () => baseline(url, services, 1),
        parallel: () => baseline(url, services, 4),
        cold: () => check(newFolder()).then(verify),
        warm: () => anHourLater(AT).then(verify),
        uneven: () => anHourLater(OFF_THE_HOUR).then(verifyOffTheHour),
      });
      show('baseline: 800 queries, one at a time', serial);
      show('baseline, four at a time', parallel);
      show('slo check, empty ledger', cold, held(serial / cold, '× faster', 'at least', 0.8));
      show(
        'slo check, an hour after the last run',
        warm,
        held(serial / warm, '× faster', 'at least', 1.8),
      );
      show('the same, off the hour', uneven, `${(serial / uneven).toFixed(1)}× faster`);
    },
  );
}

/** The usual plan: `increase()` of good and of all events, for each window of each SLO. */
export async function baseline(
  url: string,
  services: readonly Service[],
  atOnce: number,
  period = '30d',
): Promise<Pick<Run, 'milliseconds'>> {
  const selectors = services.flatMap(({ job }) => [
    `job="${job}"`,
    `job="${job}",status_code!~"5.."`,
  ]);
  const queries = selectors.flatMap((matchers) =>
    [...WINDOWS, period].map(
      (window) => `sum(increase(http_requests_total{${matchers}}[${window}]))`,
    ),
  );
  const began = performance.now();
  await pLimit(atOnce).map(queries, async (query) => {
    const body = new URLSearchParams({ query, time: String(AT) });
    const reply = await fetch(`${url}/api/v1/query`, { method: 'POST', body });
    const { data } = (await reply.json()) as { data?: { result: unknown[] } };
    if (data?.result.length !== 1) throw new Error(`No answer to ${query}`);
  });
  return { milliseconds: performance.now() - began };
}
