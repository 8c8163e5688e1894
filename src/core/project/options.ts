/** What every feature's options build on. Instants and durations are seconds. */

import type { Diagnostic } from '../model/diagnostic';
import type { Env, SentQuery, ServerOverrides } from '../model/environment';
import type { Slo } from '../model/slo';

export type { SentQuery, ServerOverrides };

export interface AppOptions {
  /** Where relative paths start, and where the search for a config file starts. */
  readonly cwd?: string;
  readonly env?: Env;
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
  /** Gives the resources of a cluster, as YAML. With it, there is no default path. */
  readonly readResources?: () => Promise<
    readonly { readonly name: string; readonly namespace: string; readonly content: string }[]
  >;
  /** The id of the one SLO that is needed, so that a mistake in another spec is only a warning. */
  readonly subject?: string;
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
