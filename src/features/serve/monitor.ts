/** The background work of `slo serve`. Every route answers from the `Snapshot` that it leaves. */
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { groupBy } from '../../core/model/collections';
import { type Diagnostic, isError, messageOf, UsageError } from '../../core/model/diagnostic';
import { type GatedReport, type GatedResult, isUnmeasured } from '../../core/model/result';
import type { Slo } from '../../core/model/slo';
import { floorTo, MINUTE } from '../../core/model/time';
import type { Workspace } from '../../core/project/workspace';
import { resultKey, worstFirst } from '../../ui/results';
import { check } from '../check';
import type { CheckOptions } from '../check/types';
import type { Notification, Notifier } from '../notify/types';
import { trends as measureTrends } from '../report';
import type { Trend } from '../report/types';

/** What the config file and the specs say. */
export interface Setup {
  readonly slos: readonly Slo[];
  readonly notifier?: Notifier;
}

export interface MonitorOptions {
  readonly workspace: Workspace;
  /** Called before each evaluation but the first. */
  readonly loadSetup: () => Promise<Setup>;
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
  /** Why the files as they are now are not in use. */
  readonly problems: readonly Diagnostic[];
  /** The deliveries that failed after the last evaluation. */
  readonly undelivered: readonly Notification[];
}

const TREND_LIFETIME = 15 * MINUTE;
const STALE_AFTER_INTERVALS = 3;

export class Monitor {
  snapshot: Snapshot = {
    version: 0,
    evaluations: 0,
    trends: new Map(),
    problems: [],
    undelivered: [],
  };

  /** What the trends were computed for. */
  private trendBasis?: unknown;

  constructor(
    /** The last one that could be evaluated. */
    private setup: Setup,
    private readonly options: MonitorOptions,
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
    const { interval, signal } = this.options;
    while (!signal.aborted) {
      const due = performance.now() + interval * 1000;
      try {
        const evaluation = await this.reloadAndEvaluate();
        await Promise.all([this.notify(evaluation.report), this.updateTrends(evaluation)]);
      } catch (error) {
        if (signal.aborted) return;
        if (this.snapshot.evaluation === undefined) throw error;
        this.setProblems(problemsOf(error));
      }
      const pause = Math.max(0, due - performance.now());
      await sleep(pause, undefined, { signal }).catch(() => undefined);
    }
  }

  /** Some mistakes, such as an unknown datasource, show only once the specs are evaluated. */
  private async reloadAndEvaluate(): Promise<Evaluation> {
    if (this.snapshot.evaluation === undefined) return this.evaluate(this.setup);
    try {
      const evaluation = await this.evaluate(await this.reload());
      this.setProblems([]);
      return evaluation;
    } catch (error) {
      this.options.signal.throwIfAborted();
      this.setProblems(problemsOf(error));
      return this.evaluate(this.setup);
    }
  }

  /** An unchanged SLO stays the same object, and so keeps what has been computed for it. */
  private async reload(): Promise<Setup> {
    const { slos, notifier } = await this.options.loadSetup();
    const before = new Map(this.slos.map((slo) => [slo.id, slo]));
    const kept = slos.map((slo) => {
      const old = before.get(slo.id);
      return old && isDeepStrictEqual(old, slo) ? old : slo;
    });
    return { slos: kept, notifier };
  }

  private async evaluate(setup: Setup): Promise<Evaluation> {
    const { workspace, gate, timezone, now, signal, onReport } = this.options;
    const { evaluation: previous, evaluations } = this.snapshot;
    const [at, began] = [now(), performance.now()];
    const report = await check(workspace, setup.slos, { ...gate, timezone, at, signal });
    const seconds = Math.round(performance.now() - began) / 1000;
    const evaluation = { at, seconds, report, states: statesOf(setup.slos, report, previous) };
    this.setup = setup;
    this.update({ evaluation, evaluations: evaluations + 1 });
    onReport(report, previous?.report);
    return evaluation;
  }

  private async notify(report: GatedReport): Promise<void> {
    const { signal, onNotified } = this.options;
    const notifications = (await this.setup.notifier?.check(report, { signal })) ?? [];
    onNotified(notifications);
    const undelivered = notifications.filter(({ error }) => error !== undefined);
    if (!isDeepStrictEqual(undelivered, this.snapshot.undelivered)) this.update({ undelivered });
  }

  /** An SLO that cannot be measured keeps its trend, as it keeps its figures. */
  private async updateTrends({ at, states }: Evaluation): Promise<void> {
    const { workspace, signal } = this.options;
    const slos = this.slos.filter(({ id }) => !states.get(id)?.results.every(isUnmeasured));
    const basis = [floorTo(at, TREND_LIFETIME), slos];
    if (slos.length === 0 || isDeepStrictEqual(basis, this.trendBasis)) return;
    const found = await measureTrends(workspace, slos, { at, signal });
    if (found.length > 0) this.trendBasis = basis;
    const shown = new Set([...states.values()].flatMap(({ measured }) => measured.map(resultKey)));
    const trends = new Map([...this.snapshot.trends].filter(([key]) => shown.has(key)));
    for (const trend of found) trends.set(resultKey(trend), trend.burnDown);
    this.update({ trends });
  }

  private setProblems(problems: readonly Diagnostic[]): void {
    if (isDeepStrictEqual(problems, this.snapshot.problems)) return;
    this.update({ problems });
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
