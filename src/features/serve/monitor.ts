/** The background work of `slo serve`. Every route answers from the `Snapshot` that it leaves. */
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { say } from '../../cli/io';
import type { FingerprintCache } from '../../core/measure/jobs';
import { groupBy } from '../../core/model/collections';
import { type Diagnostic, isError, messageOf, UsageError } from '../../core/model/diagnostic';
import { type GatedReport, type GatedResult, isUnmeasured } from '../../core/model/result';
import type { Slo } from '../../core/model/slo';
import { floorTo, MINUTE } from '../../core/model/time';
import { resultKey, worstFirst } from '../../ui/results';
import { check, describeChanges } from '../check';
import { printNotifications } from '../notify';
import type { Notification } from '../notify/types';
import { trends as measureTrends } from '../report';
import type { Trend } from '../report/types';
import { type Host, loadSetup, printNews, type Setup } from './setup';

/** The results of one SLO, worst first. */
export type Results = readonly [GatedResult, ...GatedResult[]];

export interface SloState {
  readonly slo: Slo;
  readonly results: Results;
  /** The latest results that have figures. Older than `results` while the server fails. */
  readonly measured: Results;
}

export interface Evaluation {
  /** The clock when it began. */
  readonly at: number;
  /** How long it took. */
  readonly seconds: number;
  readonly report: GatedReport;
  /** By id. */
  readonly states: ReadonlyMap<string, SloState>;
}

/** Never changed, only replaced. */
export interface Snapshot {
  /** Grows with each replacement. */
  readonly version: number;
  readonly evaluations: number;
  readonly evaluation?: Evaluation;
  /** By `resultKey`. */
  readonly trends: ReadonlyMap<string, Trend['burnDown']>;
  /** The `reloadErrors`, what fails in the cluster, and the errors of invalid specs. */
  readonly problems: readonly Diagnostic[];
  /** Why the config, or the specs as a whole, could not be loaded again. */
  readonly reloadErrors: readonly Diagnostic[];
  /** The deliveries that failed after the last evaluation. */
  readonly undelivered: readonly Notification[];
}

const TREND_LIFETIME = 15 * MINUTE;
const STALE_AFTER_INTERVALS = 3;
/** How often a pause looks for news from the cluster. */
const POLL_MS = 250;

export class Monitor {
  snapshot: Snapshot = {
    version: 0,
    evaluations: 0,
    trends: new Map(),
    problems: [],
    reloadErrors: [],
    undelivered: [],
  };

  /** When each trend was computed, so that a changed SLO costs only its own. */
  private readonly trendTimes = new WeakMap<Slo, number>();
  private readonly fingerprintCache: FingerprintCache = new Map();

  constructor(
    /** The last one that could be evaluated. */
    public setup: Setup,
    readonly host: Host,
  ) {}

  /** Seconds since the last finished evaluation began. */
  get age(): number {
    const { evaluation } = this.snapshot;
    return evaluation ? Math.max(0, this.host.io.now() - evaluation.at) : 0;
  }

  /** Counted from its end, so that an evaluation is never stale on arrival. */
  get isStale(): boolean {
    const sinceEnd = this.age - (this.snapshot.evaluation?.seconds ?? 0);
    return sinceEnd > STALE_AFTER_INTERVALS * this.host.options.interval;
  }

  /** Resolves when the signal aborts. Rejects only if the first evaluation cannot be made. */
  async run(): Promise<void> {
    const { operator, options } = this.host;
    const { signal } = this.host.io;
    while (!signal.aborted) {
      const due = performance.now() + options.interval * 1000;
      const [revision, wasLeader] = [operator?.revision, operator?.lease.isHeld];
      try {
        const evaluation = await this.reloadAndEvaluate();
        await Promise.all([this.announce(evaluation.report), this.updateTrends(evaluation)]);
      } catch (error) {
        if (signal.aborted) return;
        if (this.snapshot.evaluation === undefined) throw error;
        this.setProblems(problemsOf(error));
      }
      // A takeover ends the pause at once. A changed resource ends it early, but a stream of
      // changes must not keep Prometheus busy.
      const rested = performance.now() + (options.interval * 1000) / 4;
      const hasNews = (): boolean =>
        (!wasLeader && operator?.lease.isHeld) ||
        (revision !== operator?.revision && performance.now() > rested);
      do {
        const pause = Math.min(due - performance.now(), operator ? POLL_MS : Infinity);
        await sleep(Math.max(0, pause), undefined, { signal }).catch(() => undefined);
      } while (!signal.aborted && performance.now() < due && !hasNews());
    }
  }

  /** When the config or a whole path cannot be loaded, the last setup is evaluated again. */
  private async reloadAndEvaluate(): Promise<Evaluation> {
    try {
      const evaluation = await this.evaluate(
        this.snapshot.evaluation ? await loadSetup(this.host, this.setup) : this.setup,
      );
      this.setProblems([]);
      return evaluation;
    } catch (error) {
      if (this.host.io.signal.aborted || !this.snapshot.evaluation) throw error;
      this.setProblems(problemsOf(error));
      return this.evaluate(this.setup);
    }
  }

  private async evaluate(setup: Setup): Promise<Evaluation> {
    const { workspace, options, io } = this.host;
    const { evaluation: previous, evaluations } = this.snapshot;
    const [at, began] = [io.now(), performance.now()];
    const asked = { ...options, at, signal: io.signal, fingerprintCache: this.fingerprintCache };
    const report = await check(workspace, setup.slos, asked);
    const seconds = Math.round(performance.now() - began) / 1000;
    const evaluation = { at, seconds, report, states: statesOf(setup.slos, report, previous) };
    this.setup = setup;
    this.update({ evaluation, evaluations: evaluations + 1 });
    for (const line of describeChanges(report, previous?.report)) io.stdout.write(`${line}\n`);
    return evaluation;
  }

  /** In a cluster, only the holder of the Lease writes statuses and notifies. */
  private async announce(report: GatedReport): Promise<void> {
    const { options, io, operator } = this.host;
    const { notifier, resources = [], slos, diagnostics } = this.setup;
    const isLeader = (await operator?.lease.confirm()) ?? true;
    if (isLeader) operator?.publish(resources, { slos, diagnostics, results: report.results });
    const hasWork = isLeader && notifier && report.results.length > 0;
    const notifications = hasWork ? await notifier.check(report, { signal: io.signal }) : [];
    printNotifications(notifications, options, io);
    const undelivered = notifications.filter(({ error }) => error !== undefined);
    if (!isDeepStrictEqual(undelivered, this.snapshot.undelivered)) this.update({ undelivered });
  }

  /** An SLO that cannot be measured keeps its trend, as it keeps its figures. */
  private async updateTrends({ at, states }: Evaluation): Promise<void> {
    const { workspace, io } = this.host;
    const time = floorTo(at, TREND_LIFETIME);
    const slos = this.setup.slos.filter(
      (slo) =>
        this.trendTimes.get(slo) !== time && !states.get(slo.id)?.results.every(isUnmeasured),
    );
    if (slos.length === 0) return;
    const found = await measureTrends(workspace, slos, { at, signal: io.signal });
    if (found.length > 0) for (const slo of slos) this.trendTimes.set(slo, time);
    const shown = new Set([...states.values()].flatMap(({ measured }) => measured.map(resultKey)));
    const trends = new Map([...this.snapshot.trends].filter(([key]) => shown.has(key)));
    for (const trend of found) trends.set(resultKey(trend), trend.burnDown);
    this.update({ trends });
  }

  private setProblems(reloadErrors: readonly Diagnostic[]): void {
    const { operator, io } = this.host;
    const inCluster = operator?.failures.map((message) => errorOf('cluster', message)) ?? [];
    const problems = [...reloadErrors, ...inCluster, ...this.setup.diagnostics.filter(isError)];
    if (isDeepStrictEqual(problems, this.snapshot.problems)) return;
    printNews(problems, this.snapshot.problems, io);
    const inUse = 'The valid and the last good specs stay in use.';
    say(io, problems.length > 0 ? inUse : 'The specs load again.');
    this.update({ problems, reloadErrors });
  }

  private update(changes: Partial<Snapshot>): void {
    this.snapshot = { ...this.snapshot, ...changes, version: this.snapshot.version + 1 };
  }
}

function statesOf(
  slos: readonly Slo[],
  report: GatedReport,
  previous?: Evaluation,
): Map<string, SloState> {
  const byId = groupBy(worstFirst(report.results), ({ id }) => id);
  const states = new Map<string, SloState>();
  for (const slo of slos) {
    const results = byId.get(slo.id) as Results | undefined;
    if (results === undefined) continue;
    const before = previous?.states.get(slo.id);
    const keepsFigures = before?.slo === slo && results.every(isUnmeasured);
    states.set(slo.id, { slo, results, measured: keepsFigures ? before.measured : results });
  }
  return states;
}

function problemsOf(error: unknown): readonly Diagnostic[] {
  const found = error instanceof UsageError ? error.diagnostics.filter(isError) : [];
  return found.length > 0 ? found : [errorOf('reload', messageOf(error))];
}

function errorOf(code: string, message: string): Diagnostic {
  return { level: 'error', code, message };
}
