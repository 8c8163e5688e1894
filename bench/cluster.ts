import { DAY, HOUR, MINUTE } from '../src/core/model/time';
import type { CounterSeries, GaugeSeries } from '../src/features/demo/series';
import { baseline } from './fleet';
import { held, newFolder, peakMemory, race, type Run, show, slo, withServer } from './harness';
import { AT, checkArgs, type Service, specsFor, verifier } from './services';

const ROUTES = 25;

/** The share of a route's requests that ends in each status. */
const STATUSES = { 200: 0.97, 404: 0.029, 429: 0.0008, 503: 0.0002 };

/** What a server's compactor makes of a month. */
const BLOCK_HOURS = 54;

/** Neither is on the hour, as real runs are not. */
const [FIRST_RUN, SECOND_RUN] = [AT - 53 * MINUTE, AT + 24 * MINUTE];

interface Shape {
  readonly job: string;
  readonly pods: number;
  readonly days: number;
  /** Seconds between two rollouts, each of which replaces every pod. */
  readonly rolloutEvery: number;
  readonly scrapeInterval: number;
}

const SHAPES: readonly Shape[] = [
  {
    job: 'rollouts',
    pods: 15,
    days: 30,
    rolloutEvery: 12 * HOUR + 7 * MINUTE,
    scrapeInterval: 4 * MINUTE,
  },
  { job: 'wide', pods: 100, days: 7, rolloutEvery: 9 * DAY, scrapeInterval: 4 * MINUTE },
  { job: 'dense', pods: 5, days: 7, rolloutEvery: 2 * DAY + 7 * MINUTE, scrapeInterval: 15 },
];

/** The least speed against the baseline. Each is a third below a healthy build's slowest case. */
const LIMITS = { cold: 0.33, warm: 1.1, report: 0.55, backtest: 0.25 };

/** Each series appears with its first event, and every tenth pod crashes once. */
function serviceOf({
  job,
  pods,
  days,
  rolloutEvery,
  scrapeInterval,
}: Shape): Service & { vitals: GaugeSeries[] } {
  const [series, vitals]: [CounterSeries[], GaugeSeries[]] = [[], []];
  let count = 0;
  for (let rollout = AT - (days + 1) * DAY; rollout < AT; rollout += rolloutEvery) {
    for (let slot = 0; slot < pods; slot++, count++) {
      const from = rollout + 20 * slot;
      const to = Math.min(AT + HOUR, from + rolloutEvery + MINUTE);
      const restarts =
        count % 10 === 0
          ? [Math.round(from + (to - from) * (((count * 37) % 100) / 101 + 0.005))]
          : [];
      const life = {
        from,
        to,
        interval: scrapeInterval,
        phase: 1 + ((count * 53) % (scrapeInterval - 1)),
      };
      const target = {
        job,
        namespace: 'shop',
        pod: `${job}-${count}`,
        instance: `10.0.${count >> 8}.${count % 256}:8080`,
      };
      const startTime = (time: number): number =>
        restarts.findLast((restart) => restart <= time) ?? from;
      vitals.push(
        { kind: 'gauge', metric: 'up', labels: target, ...life, value: () => 1 },
        {
          kind: 'gauge',
          metric: 'process_start_time_seconds',
          labels: target,
          ...life,
          value: startTime,
        },
      );
      for (let route = 1; route <= ROUTES; route++) {
        for (const [code, share] of Object.entries(STATUSES)) {
          const labels = { ...target, route: `/api/${route}`, status_code: code };
          const events = (time: number): number =>
            (share * 6 * Math.min(scrapeInterval, time - startTime(time))) / route;
          series.push({
            kind: 'counter',
            metric: 'http_requests_total',
            labels,
            ...life,
            restarts,
            lazy: true,
            events,
          });
        }
      }
    }
  }
  return { job, days, series, vitals };
}

export async function benchCluster(): Promise<void> {
  for (const shape of SHAPES) {
    const service = serviceOf(shape);
    console.log(
      `${shape.job}: ${shape.pods} pods at a time, ${shape.days} days, scraped every ${shape.scrapeInterval}s`,
    );
    const specs = specsFor([service]);
    const [verifyFirst, verifySecond] = [
      verifier([service], FIRST_RUN),
      verifier([service], SECOND_RUN),
    ];
    const measure = async ({ url }: { url: string }): Promise<void> => {
      let ledger = '';
      const run = (command: string): Promise<Run> =>
        slo(command, ...checkArgs(specs, url, ledger, SECOND_RUN).slice(1));
      const { plain, cold, warm, report, backtest } = await race(
        {
          plain: () => baseline(url, [service], 1, `${shape.days}d`),
          cold: () =>
            slo(...checkArgs(specs, url, (ledger = newFolder()), FIRST_RUN)).then(verifyFirst),
          warm: () => run('check').then(verifySecond),
          report: () => run('report'),
          backtest: () => run('backtest'),
        },
        3,
      );
      const megabytes = await peakMemory(...checkArgs(specs, url, newFolder(), FIRST_RUN));
      const faster = (time: number, limit: number): string =>
        held(plain / time, '× as fast', 'at least', limit);
      show('baseline: 16 increase() queries', plain);
      show(
        'slo check, empty ledger',
        cold,
        `${faster(cold, LIMITS.cold)}, ${held(megabytes, ' MB', 'at most', 200)}`,
      );
      show('slo check, 77 minutes later', warm, faster(warm, LIMITS.warm));
      show('slo report', report, faster(report, LIMITS.report));
      show('slo backtest', backtest, faster(backtest, LIMITS.backtest));
    };
    await withServer([...service.series, ...service.vitals], measure, BLOCK_HOURS);
  }
}
