/**
 * The types of the application layer. They are also the library's, so they may refer only to
 * `model/`. Instants and durations are seconds, and shares are fractions.
 */
import type { Backtest } from '../features/backtest/types';
import type { Diagnostic } from '../core/model/diagnostic';
import type { Diff } from '../features/diff/types';
import type { Explanation } from '../features/explain/types';
import type { Inspection } from '../features/inspect/types';
import type { Labels } from '../core/model/labels';
import type { LedgerEntry } from '../core/model/ledger-entry';
import type { PeriodReport, Trend } from '../features/report/types';
import type { CheckReport, GatedReport, GatePolicy } from '../core/model/result';
import type { Slo } from '../core/model/slo';
import type { Validation } from '../features/validate/types';
import type { Verification } from '../features/verify/types';

/**
 * Answers every question about a project. It may be kept for as long as the process runs, and
 * asked several things at once. A mistake in the options, the config or a spec is a `UsageError`.
 * A server that fails gives results with the status `error`, and not an exception.
 */
export interface App {
  /** Reads the config file and the specs anew. If that fails, the earlier config stays in force. */
  loadProject(options?: ProjectOptions): Promise<Project>;
  /** Gives the problems of the specs as data, where `loadProject` would throw them. */
  validate(options?: ValidateOptions): Promise<Validation>;
  /** The JSON Schema of a spec file or of the config file, for editors. */
  jsonSchema(kind: 'spec' | 'config'): Promise<object>;

  check(slos: readonly Slo[], options?: CheckOptions): Promise<GatedReport>;
  /** One look at a release. It is safe to look again and again, from the same `since`. */
  verify(slos: readonly Slo[], options: VerifyOptions): Promise<Verification>;
  report(slos: readonly Slo[], options?: ReportOptions): Promise<PeriodReport>;
  /** The budget at about 30 points of the period. An SLO that cannot be measured is left out. */
  trends(slos: readonly Slo[], options?: EvaluationOptions): Promise<Trend[]>;
  inspect(slo: Slo, options?: InspectOptions): Promise<Inspection>;
  backtest(slos: readonly Slo[], options?: BacktestOptions): Promise<Backtest>;
  /** Loads the specs of `paths` and of `base`, and says what differs. It works without a server. */
  diff(options: DiffOptions): Promise<Diff>;

  /** Needs no server. `window` is the range of the ratio queries, by default an hour. */
  explain(
    slos: readonly Slo[],
    options?: { readonly window?: number; readonly timezone?: string },
  ): Promise<Explanations>;
  /** Needs no server. `interval` is how often the rules run, by default the server's choice. */
  rules(slos: readonly Slo[], options?: { readonly interval?: number }): Promise<RuleFiles>;

  /** Drafts a spec for each service on the default server. Writes nothing. */
  draftSpecs(options?: DraftOptions): Promise<{ url: string; drafts: Draft[]; leftOut?: string[] }>;
  draftTemplate(template: Template, options?: Pick<DraftOptions, 'folder'>): Promise<Draft>;
  /** Never overwrites a file: resolves with false if there is one of that name. */
  writeDraft(draft: Draft): Promise<boolean>;

  /** Refuses an unknown receiver at once. It keeps the config of this moment, also after a reload. */
  openNotifier(options: NotifyOptions): Promise<Notifier>;

  listLedger(options?: Pick<PruneOptions, 'ids'>): Promise<LedgerListing>;
  pruneLedger(options: PruneOptions): Promise<{ hours: number; entries: number }>;
  /** Counts each SLO's period again, and corrects the stored hours. */
  refreshLedger(slos: readonly Slo[], options?: EvaluationOptions): Promise<LedgerRefresh>;
}

export interface AppOptions {
  /** Where relative paths start, and where the search for a config file starts. */
  readonly cwd?: string;
  readonly env?: Readonly<Record<string, string | undefined>>;
  /** The config file. Else `SLO_CONFIG`, else the nearest `slo.config.yaml`. */
  readonly config?: string;
  /** The ledger's folder, or false for none. Else `SLO_LEDGER_DIR`, else the user's data folder. */
  readonly ledger?: string | false;
  readonly server?: ServerOverrides;
  /** The clock, in Unix seconds. */
  readonly now?: () => number;
  /** Hears of trouble that changes no result, such as a ledger that cannot be written. */
  readonly onWarning?: (message: string) => void;
  readonly onQuery?: (query: SentQuery) => void;
}

/** These win over the environment and the config file. A duration may be text, such as `30s`. */
export interface ServerOverrides {
  readonly url?: string;
  /** The datasource for specs that name none. */
  readonly datasource?: string;
  readonly tenant?: string;
  readonly headers?: Readonly<Record<string, string>>;
  readonly caFile?: string;
  readonly certFile?: string;
  readonly keyFile?: string;
  readonly httpConfigFile?: string;
  readonly timeout?: number | string;
  /** The time for all queries of one evaluation. */
  readonly deadline?: number | string;
  readonly concurrency?: number | string;
  readonly retries?: number | string;
  readonly delay?: number | string;
  readonly replicaLabels?: readonly string[];
  readonly allowPartial?: boolean;
}

/** One request to a server, after it has ended. It holds no secret. */
export interface SentQuery {
  readonly url: string;
  readonly endpoint: string;
  readonly params: Readonly<Record<string, string>>;
  readonly milliseconds: number;
  readonly failure?: { readonly kind: string; readonly message: string };
}

export interface SloFilter {
  /** In an id or a label's value, `*` matches anything. An id after `!` is left out. */
  readonly ids?: readonly string[];
  /**
   * Each is `name=value`, or `name!=value` to leave SLOs out. Values of one label are alternatives;
   * different labels must all hold.
   */
  readonly labels?: readonly string[];
}

export interface ProjectOptions extends SloFilter {
  /** Files, folders and globs. By default, `./slo-specs`. */
  readonly paths?: readonly string[];
  /** Gives the content of the path `-`. */
  readonly readInput?: () => Promise<Uint8Array>;
}

export interface Project {
  readonly slos: readonly Slo[];
  readonly warnings: readonly Diagnostic[];
}

/** `AbortSignal`, written so that a program without the types of Node or the DOM still compiles. */
type Signal = typeof globalThis extends { AbortSignal: { prototype: infer T } } ? T : never;

/** A date, Unix seconds, or text: RFC 3339 or "2h ago". */
export type Time = Date | number | string;

export interface EvaluationOptions {
  /** The instant to judge. By default, now. */
  readonly at?: Time;
  /** An IANA name, for the times in sentences and for given times without an offset. */
  readonly timezone?: string;
  /** Cancels this evaluation alone, which then rejects with the signal's reason. */
  readonly signal?: Signal;
  readonly onProgress?: (answered: number, asked: number) => void;
}

export interface ValidateOptions extends ProjectOptions, EvaluationOptions {
  /** Also compare the specs with their servers. */
  readonly live?: boolean;
  /** A warning makes the specs invalid too. */
  readonly strict?: boolean;
}

/** What is set here wins over the policy of every SLO. */
export interface CheckOptions extends EvaluationOptions, Partial<GatePolicy> {
  /** The share of the period that must have data. Below it, a result is `no_data`. */
  readonly minCoverage?: number;
  /** The reason for a waiver that covers every SLO of this one check. */
  readonly waive?: string;
}

export interface VerifyOptions extends EvaluationOptions {
  /** When the release began: a time, or a duration before `at` such as `15m`. */
  readonly since: Time;
  /** Each is `name=value`. Without any, the time after the release is compared with that before. */
  readonly canary?: readonly string[];
  /** Each is `name=value`. By default, the baseline is every series but the canary's. */
  readonly baseline?: readonly string[];
  /** The burn rate below which a release passes. By default, 3. */
  readonly maxBurn?: number;
}

export interface ReportOptions extends EvaluationOptions, Pick<CheckOptions, 'minCoverage'> {
  /** Such as `last-month`, `2026-Q2` or `7d`. By default, each SLO's current period. */
  readonly period?: string;
  /** Any span, in place of `period`. `to` is by default the instant of the run. */
  readonly from?: Time;
  readonly to?: Time;
  /** Labels of the series, to break the budget down by. */
  readonly by?: readonly string[];
  /** Labels of the specs, to sum up by. By default `team`, where specs have it. */
  readonly rollUp?: readonly string[];
}

export interface InspectOptions extends EvaluationOptions {
  /** Where the charts begin: a time, or a duration before `at` such as `12h`. */
  readonly since?: Time;
  /** Break the errors down by these labels only. */
  readonly by?: readonly string[];
  /** Look only at these events. */
  readonly where?: readonly { label: string; op: '=' | '!='; value: string }[];
}

export interface BacktestOptions extends EvaluationOptions {
  /** Where the replay begins: a time, or a duration before `at`. By default, one period back. */
  readonly since?: Time;
  /** Targets to try beside each SLO's own. */
  readonly targets?: readonly number[];
}

export interface DiffOptions extends ProjectOptions, EvaluationOptions {
  /** Other spec paths, or a git commit at which to read the same paths and the config. */
  readonly base: { readonly paths: readonly string[] } | { readonly ref: string };
  /** Ask no server. */
  readonly offline?: boolean;
}

export interface Explanations {
  readonly schemaVersion: 1;
  readonly slos: readonly Explanation[];
}

export interface RuleFiles {
  /** What the rules cannot express. */
  readonly warnings: readonly Diagnostic[];
  /** YAML for `rule_files` in prometheus.yml. */
  forPrometheus(): string;
  /** YAML of a PrometheusRule, for the Prometheus Operator. */
  forKubernetes(metadata?: { name?: string; namespace?: string; labels?: Labels }): string;
}

export type Template = 'api' | 'payment' | 'batch';

export interface DraftOptions extends EvaluationOptions {
  /** The folder that the drafts are for. By default, `./slo-specs`. */
  readonly folder?: string;
  /** Only the services with these names. */
  readonly services?: readonly string[];
}

/** A spec file that has not been written yet. */
export interface Draft {
  readonly folder: string;
  readonly name: string;
  readonly text: string;
  /** A line on each of its SLOs. */
  readonly summary: readonly string[];
  /** Why it should not be written: the file exists, or another file has one of its ids. */
  readonly obstacle?: string;
}

export interface NotifyOptions {
  /** Notify the default receivers, and those that the specs name. */
  readonly routed?: boolean;
  /** Notify these receivers of every SLO. */
  readonly receivers?: readonly string[];
  /** Else `SLO_NOTIFY_STATE`, else a file in the user's data folder. */
  readonly stateFile?: string;
  /** Send nothing and store nothing, and give the requests instead. */
  readonly dryRun?: boolean;
}

/** Pass each method the options that made the report. A receiver's failure is in its outcome. */
export interface Notifier {
  check(report: CheckReport, options?: EvaluationOptions): Promise<Notification[]>;
  report(report: PeriodReport, options?: ReportOptions): Promise<Notification[]>;
}

/** The outcome for one receiver. */
export interface Notification {
  readonly receiver: string;
  /** A few words on what it was sent. Absent when there was nothing to send. */
  readonly summary?: string;
  /** Why the delivery failed. It holds no secret. */
  readonly error?: string;
  /** In a dry run, what would have been sent. `path` goes after the receiver's URL. */
  readonly requests?: readonly { method: string; path: string; body: string }[];
}

export interface LedgerListing {
  readonly schemaVersion: 1;
  readonly folder: string;
  readonly entries: readonly LedgerEntry[];
}

export interface PruneOptions extends Pick<SloFilter, 'ids'> {
  /** Remove the hours that are older than this. */
  readonly olderThan?: number;
  /** Remove the entries that no run has added to for this long. */
  readonly unused?: number;
  readonly all?: boolean;
  readonly dryRun?: boolean;
}

export interface LedgerRefresh {
  readonly folder: string;
  /** How many SLOs can be counted at all. */
  readonly slos: number;
  /** The cause for each of them that was not counted. */
  readonly failures: readonly string[];
}
