/** The background work of `slo serve`. Every route answers from the `Snapshot` that it leaves. */
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import type { FingerprintCache } from '../../core/measure/jobs';
import { groupBy } from '../../core/model/collections';
import { type Diagnostic, isError, messageOf, UsageError } from '../../core/model/diagnostic';
import { type GatedReport, type GatedResult, isUnmeasured } from '../../core/model/result';
import type { Slo } from '../../core/model/slo';
import { floorTo, MINUTE } from '../../core/model/time';
import type { Evaluate } from '../../core/project/context';
import type { Workspace } from '../../core/project/workspace';
import { resultKey, worstFirst } from '../../ui/results';
import { check } from '../check';
import type { CheckOptions } from '../check/types';
import type { Operator, Resource } from '../kubernetes';
import type { Notification, Notifier } from '../notify/types';
import { trends as measureTrends } from '../report';
import type { Trend } from '../report/types';
import type { ServedSpecs } from './specs';

/** What the config file and the specs say. */
export interface Setup extends ServedSpecs {
  /** Those of the cluster, as they were when the specs were read. */
  readonly resources?: readonly Resource[];
  readonly notifier?: Notifier;
}

export interface MonitorOptions {
  readonly workspace: Workspace;
  /** Called before each evaluation but the first. */
  readonly loadSetup: (previous?: Setup) => Promise<Setup>;
  readonly operator?: Operator;
  readonly gate: CheckOptions;
  readonly timezone?: string;
  /** Seconds from the start of one evaluation to the start of the next. */
  readonly interval: number;
  readonly now: () => number;
  readonly signal: AbortSignal;
  readonly onReport: (report: GatedReport, previous?: GatedReport) => void;
  readonly onNotified: (notifications: readonly Notification[]) => void;
  /** Hears of each change to `Snapshot.problems`. */
  readonly onProblems: (problems: readonly Diagnostic[]) => void;
}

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
  /** By id, worst first. */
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
    readonly options: MonitorOptions,
  ) {}

  get slos(): readonly Slo[] {
    return this.setup.slos;
  }

  /** Seconds since the last finished evaluation began. */
  get age(): number {
    const { evaluation } = this.snapshot;
    return evaluation ? Math.max(0, this.options.now() - evaluation.at) : 0;
  }

  /** Counted from its end, so that an evaluation is never stale on arrival. */
  get isStale(): boolean {
    const sinceEnd = this.age - (this.snapshot.evaluation?.seconds ?? 0);
    return sinceEnd > STALE_AFTER_INTERVALS * this.options.interval;
  }

  /** Resolves when the signal aborts. Rejects only if the first evaluation cannot be made. */
  async run(): Promise<void> {
    const { interval, signal, operator } = this.options;
    while (!signal.aborted) {
      const due = performance.now() + interval * 1000;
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
      const rested = performance.now() + (interval * 1000) / 4;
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
        this.snapshot.evaluation ? await this.reload() : this.setup,
      );
      this.setProblems([]);
      return evaluation;
    } catch (error) {
      if (this.options.signal.aborted || !this.snapshot.evaluation) throw error;
      this.setProblems(problemsOf(error));
      return this.evaluate(this.setup);
    }
  }

  /** An unchanged SLO stays the same object, and so keeps what has been computed for it. */
  private async reload(): Promise<Setup> {
    const setup = await this.options.loadSetup(this.setup);
    const before = new Map(this.slos.map((slo) => [slo.id, slo]));
    const slos = setup.slos.map((slo) => {
      const old = before.get(slo.id);
      return old && isDeepStrictEqual(old, slo) ? old : slo;
    });
    return { ...setup, slos };
  }

  private async evaluate(setup: Setup): Promise<Evaluation> {
    const { workspace, gate, timezone, now, signal, onReport } = this.options;
    const { evaluation: previous, evaluations } = this.snapshot;
    const [at, began] = [now(), performance.now()];
    const { fingerprintCache } = this;
    const evaluate: Evaluate = (slos, options, work) =>
      workspace.evaluate(slos, { ...options, fingerprintCache }, work);
    const options = { ...gate, timezone, at, signal };
    const report = await check({ ...workspace, evaluate }, setup.slos, options);
    const seconds = Math.round(performance.now() - began) / 1000;
    const evaluation = { at, seconds, report, states: statesOf(setup.slos, report, previous) };
    this.setup = setup;
    this.update({ evaluation, evaluations: evaluations + 1 });
    onReport(report, previous?.report);
    return evaluation;
  }

  /** In a cluster, only the holder of the Lease writes statuses and notifies. */
  private async announce(report: GatedReport): Promise<void> {
    const { signal, onNotified, operator } = this.options;
    const { notifier, resources = [], slos, diagnostics } = this.setup;
    const isLeader = (await operator?.lease.confirm()) ?? true;
    if (isLeader) operator?.publish(resources, { slos, diagnostics, results: report.results });
    const hasWork = isLeader && notifier && report.results.length > 0;
    const notifications = hasWork ? await notifier.check(report, { signal }) : [];
    onNotified(notifications);
    const undelivered = notifications.filter(({ error }) => error !== undefined);
    if (!isDeepStrictEqual(undelivered, this.snapshot.undelivered)) this.update({ undelivered });
  }

  /** An SLO that cannot be measured keeps its trend, as it keeps its figures. */
  private async updateTrends({ at, states }: Evaluation): Promise<void> {
    const { workspace, signal } = this.options;
    const time = floorTo(at, TREND_LIFETIME);
    const slos = this.slos.filter(
      (slo) =>
        this.trendTimes.get(slo) !== time && !states.get(slo.id)?.results.every(isUnmeasured),
    );
    if (slos.length === 0) return;
    const found = await measureTrends(workspace, slos, { at, signal });
    if (found.length > 0) for (const slo of slos) this.trendTimes.set(slo, time);
    const shown = new Set([...states.values()].flatMap(({ measured }) => measured.map(resultKey)));
    const trends = new Map([...this.snapshot.trends].filter(([key]) => shown.has(key)));
    for (const trend of found) trends.set(resultKey(trend), trend.burnDown);
    this.update({ trends });
  }

  private setProblems(reloadErrors: readonly Diagnostic[]): void {
    const inCluster = (this.options.operator?.failures ?? []).map((message): Diagnostic => ({
      level: 'error',
      code: 'cluster',
      message,
    }));
    const problems = [...reloadErrors, ...inCluster, ...this.setup.diagnostics.filter(isError)];
    if (isDeepStrictEqual(problems, this.snapshot.problems)) return;
    this.update({ problems, reloadErrors });
    this.options.onProblems(problems);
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
  const byId = new Map(slos.map((slo) => [slo.id, slo]));
  // Results without figures are all equally bad, and so stay in the order that they had.
  const places = new Map([...(previous?.states.keys() ?? [])].map((id, i) => [id, i]));
  const placeOf = ({ id }: GatedResult): number => places.get(id) ?? places.size;
  const ordered = worstFirst(report.results.toSorted((a, b) => placeOf(a) - placeOf(b)));
  const states = new Map<string, SloState>();
  for (const [id, [worst, ...others]] of groupBy(ordered, ({ id }) => id)) {
    const [slo, before] = [byId.get(id), previous?.states.get(id)];
    if (slo === undefined || worst === undefined) continue;
    const results: Results = [worst, ...others];
    const keepsFigures = before?.slo === slo && results.every(isUnmeasured);
    states.set(id, { slo, results, measured: keepsFigures ? before.measured : results });
  }
  return states;
}

function problemsOf(error: unknown): readonly Diagnostic[] {
  const found = error instanceof UsageError ? error.diagnostics.filter(isError) : [];
  return found.length > 0 ? found : [{ level: 'error', code: 'reload', message: messageOf(error) }];
}
