/** The library. `createApp` does what the commands do; `loadSpecs` and `evaluate` need no config. */
import type { Diagnostic } from './core/model/diagnostic';
import type { CheckReport, GatedReport } from './core/model/result';
import type { Slo } from './core/model/slo';
import { runEvaluation, type Servers } from './core/project/context';
import type { AppOptions } from './core/project/options';
import { connect } from './core/prometheus/client';
import { loadSpecs as loadSpecFiles } from './core/spec/load';
import { parseSpecs as parseSpecFiles } from './core/spec/parse';
import { checkViews, judgeSlos } from './features/check';
import { diffViews } from './features/diff';
import type { Diff } from './features/diff/types';
import { reportViews } from './features/report';
import type { PeriodReport } from './features/report/types';
import { verifyViews } from './features/verify';
import type { Verification } from './features/verify/types';
import type { App } from './library/app';
import { createApp as createAppFor } from './library/create-app';
import { renderView } from './ui/views';

export type * from './core/project/options';
export type { LedgerEntry } from './core/model/ledger-entry';
export type { Note } from './core/model/note';
export type { Policy, Waiver } from './core/model/policy';
export type {
  AlertResult,
  Budget,
  CheckReport,
  GatePolicy,
  GatedReport,
  GatedResult,
  Result,
  Status,
  WindowResult,
} from './core/model/result';
export type { Severity, Slo } from './core/model/slo';
export type { Template } from './core/project/examples';
export type { Backtest, BacktestOptions } from './features/backtest/types';
export type { CheckOptions } from './features/check/types';
export type { Diff, DiffOptions, DiffResult, Difference } from './features/diff/types';
export type { Explanation, Explanations } from './features/explain/types';
export type { Draft, DraftOptions } from './features/init/types';
export type { InspectOptions, Inspection } from './features/inspect/types';
export type { LedgerListing, LedgerRefresh, PruneOptions } from './features/ledger/types';
export type { Notification, Notifier, NotifyOptions } from './features/notify/types';
export type { PeriodReport, PeriodResult, ReportOptions } from './features/report/types';
export type { RuleFiles } from './features/rules/types';
export type { ValidateOptions, Validation } from './features/validate/types';
export type { Verdict, Verification, VerifiedResult, VerifyOptions } from './features/verify/types';
export type { App } from './library/app';

export { gate } from './core/engine/gate';
export { type Diagnostic, type Location, UsageError } from './core/model/diagnostic';

const readClock = (): number => Math.floor(Date.now() / 1000);
const ignore = (): void => undefined;

/** Reads the config file and the environment, and keeps a ledger, just as the commands do. */
export function createApp(options: AppOptions = {}): App {
  const { cwd = process.cwd(), env = process.env, now = readClock, onWarning = ignore } = options;
  return createAppFor({ ...options, cwd, env, now, onWarning });
}

/** The text that `slo check --output FORMAT=FILE` writes. */
export function renderCheck(
  report: GatedReport,
  format: 'table' | 'json' | 'markdown' | 'junit' | 'prometheus' | 'nagios',
): Promise<string> {
  return Promise.resolve(renderView(checkViews(report), format));
}

/** The text that `slo report --output FORMAT=FILE` writes. */
export function renderReport(
  report: PeriodReport,
  format: 'table' | 'json' | 'markdown' | 'csv' | 'csv-daily' | 'html',
): Promise<string> {
  return Promise.resolve(renderView(reportViews(report), format));
}

/** The text that `slo verify --output FORMAT=FILE` writes. */
export function renderVerification(
  report: Verification,
  format: 'table' | 'json' | 'markdown' | 'junit',
): Promise<string> {
  return Promise.resolve(renderView(verifyViews(report), format));
}

/** The text that `slo diff --output FORMAT=FILE` writes. */
export function renderDiff(diff: Diff, format: 'table' | 'markdown'): Promise<string> {
  return Promise.resolve(renderView(diffViews(diff), format));
}

/** Do not evaluate the SLOs while a diagnostic has the level `error`: some of them are missing. */
export interface LoadedSpecs {
  readonly slos: readonly Slo[];
  readonly diagnostics: readonly Diagnostic[];
}

/** Reads files, folders and globs, in any supported format. By default, `./slo-specs`. */
export async function loadSpecs(
  paths: readonly string[] = [],
  { cwd = '.' }: { readonly cwd?: string } = {},
): Promise<LoadedSpecs> {
  const { slos, diagnostics } = await loadSpecFiles(paths, { cwd });
  return { slos, diagnostics };
}

/** Reads specs from text. `name` stands for the file in diagnostics. */
export function parseSpecs(text: string, name = '<text>'): LoadedSpecs {
  const { slos, diagnostics } = parseSpecFiles([{ name, content: text }]);
  return { slos, diagnostics };
}

/** One server for every SLO. Times are seconds. */
export interface ServerOptions {
  /** The address before `/api/v1`. It may hold a user name and password. */
  readonly url: string;
  readonly headers?: Readonly<Record<string, string>>;
  readonly tenant?: string;
  readonly timeout?: number;
  readonly deadline?: number;
  readonly concurrency?: number;
  readonly retries?: number;
  readonly allowPartial?: boolean;
  readonly replicaLabels?: readonly string[];
  /** The instant to judge: a date or Unix seconds. By default, now. */
  readonly at?: Date | number;
  /** A folder for settled counts. Without one, nothing is kept. */
  readonly ledger?: string;
  /** Hears of trouble with the ledger, which never changes a result. */
  readonly onWarning?: (message: string) => void;
}

export interface EvaluateOptions extends ServerOptions {
  /** The share of the period that must have data. Below it, a result is `no_data`. */
  readonly minCoverage?: number;
}

/** The report of `slo check`. A server that fails gives results with the status `error`. */
export async function evaluate(
  slos: readonly Slo[],
  options: EvaluateOptions,
): Promise<CheckReport> {
  const { at, ledger, minCoverage, replicaLabels = [], onWarning = ignore, ...settings } = options;
  const server = { client: connect(settings), replicaLabels };
  const servers: Servers = { serverOf: () => server, delay: 0 };
  const resources = { servers, ledgerFolder: ledger, now: readClock, onWarning };
  return runEvaluation(resources, slos, { at }, (context) =>
    judgeSlos(slos, context, { minCoverage }),
  );
}
