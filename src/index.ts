import { check } from './app/check';
import type { Context } from './app/context';
import { openLedger } from './ledger/open';
import type { Diagnostic } from './model/diagnostic';
import type { CheckReport } from './model/result';
import type { Slo } from './model/slo';
import { connect } from './prometheus/client';
import * as specs from './spec/load';

export { gate } from './engine/gate';
export type { Diagnostic, Location } from './model/diagnostic';
export type { Note } from './model/note';
export type {
  AlertResult,
  Budget,
  CheckReport,
  GatePolicy,
  Result,
  Status,
  WindowResult,
} from './model/result';
export type { Severity, Slo } from './model/slo';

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
  const { slos, diagnostics } = await specs.loadSpecs(paths, { cwd });
  return { slos, diagnostics };
}

/** Reads specs from text. `name` stands for the file in diagnostics. */
export function parseSpecs(text: string, name = '<text>'): LoadedSpecs {
  return specs.parseSpecs([{ name, content: text }]);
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

/** The command line brings a whole context, with a server for each datasource. */
export type EvaluateOptions = (ServerOptions | Context) & {
  /** The share of the period that must have data. Below it, a result is `no_data`. */
  readonly minCoverage?: number;
};

/** The report of `slo check`. A server that fails gives results with the status `error`. */
export async function evaluate(
  slos: readonly Slo[],
  options: EvaluateOptions,
): Promise<CheckReport> {
  const context = 'sourceOf' in options ? options : contextOf(options);
  return check(slos, context, { minCoverage: options.minCoverage });
}

function contextOf(options: ServerOptions): Context {
  const {
    at,
    ledger,
    replicaLabels = [],
    onWarning = (): void => undefined,
    ...settings
  } = options;
  const now = Math.floor(Date.now() / 1000);
  const instant = Math.floor(at instanceof Date ? at.getTime() / 1000 : (at ?? now));
  // Milliseconds, as `Date.now()` gives them, would be thousands of years away.
  if (!(instant >= 0 && instant < 1e11)) {
    throw new RangeError('"at" must be a valid Date, or Unix seconds.');
  }
  const source = { prometheus: connect(settings).beginEvaluation(), replicaLabels };
  return {
    at: instant,
    now,
    sourceOf: () => source,
    ledger: ledger === undefined ? undefined : openLedger(ledger, onWarning),
  };
}
