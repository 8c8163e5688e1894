import { sum } from '../src/core/model/collections';
import type { CheckReport } from '../src/core/model/result';
import { DAY, HOUR, MINUTE } from '../src/core/model/time';
import { type CounterSeries, scrapesOf } from '../src/features/demo/series';
import { newFolder, type Run } from './harness';

export const AT = Date.parse('2026-03-18T10:00:00Z') / 1000;

export interface Service {
  readonly job: string;
  readonly series: readonly CounterSeries[];
  /** The length of its budget period. By default, 30. */
  readonly days?: number;
}

type Life = Pick<CounterSeries, 'from' | 'to' | 'interval' | 'phase' | 'restarts' | 'lazy'>;

function pod(job: string, instance: string, life: Life, failures: number): CounterSeries[] {
  const first = life.from + (life.phase ?? 0);
  const wave = (time: number): number =>
    time === first ? 0 : 1 + Math.cos((2 * Math.PI * time) / DAY) / 2;
  return Object.entries({ 200: 500, 503: failures }).map(([code, rate]) => ({
    kind: 'counter',
    metric: 'http_requests_total',
    labels: { job, instance, status_code: code },
    events: (time) => rate * wave(time),
    ...life,
    lazy: life.lazy && code !== '200',
  }));
}

/** Services with four long-lived pods each, which restart once in the month. */
export function fleet(size: number, interval = MINUTE): Service[] {
  return Array.from({ length: size }, (_, i) => {
    const job = `service-${i}`;
    const series = [0, 1, 2, 3].flatMap((k) => {
      const restarts = [AT - (2 + (i % 25)) * DAY + k * 5 * MINUTE];
      const life = {
        from: AT - 31 * DAY,
        to: AT + HOUR,
        interval,
        phase: (11 * i + 17 * k) % 60,
        restarts,
      };
      return pod(job, `pod-${k}`, life, 0.1);
    });
    return { job, series };
  });
}

/** One service whose pods live for 90 minutes. Each error series appears with its first failure. */
export function churn(job: string, seriesCount: number): Service {
  const pods = seriesCount / 2;
  const series = Array.from({ length: pods }, (_, i) => {
    const from = AT - 30 * DAY + Math.floor((i * 30 * DAY) / pods);
    return pod(
      job,
      `${job}-${i.toString(36)}`,
      { from, to: from + 90 * MINUTE, interval: MINUTE, lazy: true },
      0.1,
    );
  });
  return { job, series: series.flat() };
}

export function specsFor(services: readonly Service[]): string {
  const specOf = ({ job, days = 30 }: Service): string => `sli:
  name: ${job}
  source:
    metric: http_requests_total{job="${job}"}
  success_definition:
    http_status: { error: [5xx] }
  target: { success_rate: 99.9%, budget_period: ${days}d }
`;
  return newFolder(
    Object.fromEntries(services.map((service) => [`${service.job}.yaml`, specOf(service)])),
  );
}

/** A function that fails unless a run's JSON has the true counts: a fast wrong answer is no result. */
export function verifier(services: readonly Service[], at = AT): (run: Run) => Run {
  const truths = services.map(({ job, series, days = 30 }) => {
    const eventsInPeriod = (one: CounterSeries): number => eventsIn(at - days * DAY, at, one);
    const failures = series.filter(({ labels }) => labels.status_code === '503');
    return { job, total: sum(series.map(eventsInPeriod)), bad: sum(failures.map(eventsInPeriod)) };
  });
  return (run) => {
    const { results } = JSON.parse(run.stdout) as CheckReport;
    for (const { job, total, bad } of truths) {
      const got = results.find(({ id }) => id === job);
      if (got?.total === total && got.bad === bad) continue;
      throw new Error(`${job}: counted ${got?.bad} of ${got?.total}, not ${bad} of ${total}`);
    }
    return run;
  };
}

function eventsIn(start: number, end: number, series: CounterSeries): number {
  let count = 0;
  for (const { time, events } of scrapesOf(series))
    if (time > start && time <= end) count += events;
  return count;
}

export function checkArgs(specs: string, url: string, ledger: string, at = AT): string[] {
  return ['check', specs, '--url', url, '--at', String(at), '--ledger', ledger, '--output', 'json'];
}
