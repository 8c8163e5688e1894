import { MINUTE } from '../src/core/model/time';
import { held, newFolder, peakMemory, race, type Run, show, slo, withServer } from './harness';
import { checkArgs, churn, fleet, type Service, specsFor, verifier } from './services';

/** The peak depends on when Node collects garbage, and varies by a tenth. */
const MOST_MEGABYTES = 350;

/** The larger case has five times the data of the smaller. */
const GROWTH = 5;

export async function benchScale(): Promise<void> {
  console.log('Five times the data, with an empty ledger');
  const services = fleet(500, 5 * MINUTE);
  await withServer(
    services.flatMap(({ series }) => series),
    ({ url }) => compare(url, ['100 SLOs', services.slice(0, 100)], ['500 SLOs', services]),
  );
  const [few, many] = [churn('few', 4000), churn('many', 20_000)];
  await withServer([...few.series, ...many.series], ({ url }) =>
    compare(
      url,
      ['one SLO, 4,000 short-lived series', [few]],
      ['one SLO, 20,000 short-lived series', [many]],
    ),
  );
}

type Case = readonly [name: string, services: readonly Service[]];

async function compare(url: string, smaller: Case, larger: Case): Promise<void> {
  const contender = ([, services]: Case): (() => Promise<Run>) => {
    const [specs, verify] = [specsFor(services), verifier(services)];
    return () => slo(...checkArgs(specs, url, newFolder())).then(verify);
  };
  const { small, large } = await race({ small: contender(smaller), large: contender(larger) }, 3);
  const args = checkArgs(specsFor(larger[1]), url, newFolder());
  const megabytes = Math.max(await peakMemory(...args), await peakMemory(...args));
  show(smaller[0], small);
  const limits = [
    held(large / small, '× as long', 'at most', GROWTH),
    held(megabytes, ' MB', 'at most', MOST_MEGABYTES),
  ];
  show(larger[0], large, limits.join(', '));
}
