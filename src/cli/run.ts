/** Ties a workspace to one command line: its options, standard error and Ctrl-C. */
import { addAbortSignal } from 'node:stream';
import { LIMITS } from '../core/document/limits';
import { UsageError } from '../core/model/diagnostic';
import { formatDuration } from '../core/model/duration';
import type { Slo } from '../core/model/slo';
import { formatInstant } from '../core/model/time';
import type {
  EvaluationOptions,
  ProjectOptions,
  SentQuery,
  ServerOverrides,
} from '../core/project/options';
import { openWorkspace, type Workspace } from '../core/project/workspace';
import { readResources, type Resource } from '../features/kubernetes';
import { type Io, say, warn } from './io';
import type { MeasureOptions, ServerOptions, SpecOptions } from './options';
import { printDiagnostics, type Progress, startProgress } from './terminal';

export interface Run {
  readonly workspace: Workspace;
  /** The specs that the command line names. */
  specsAt(paths: readonly string[]): ProjectOptions;
  /** Loads those specs, and prints their warnings. `subject` is the one SLO that is needed. */
  loadSlos(paths: readonly string[], subject?: string): Promise<readonly Slo[]>;
  /** Shows progress while `work` lasts. Under `--watch`, messages go to the round's `io`. */
  evaluate<T>(work: (options: EvaluationOptions) => Promise<T>, io?: Io): Promise<T>;
}

export function startRun(options: SpecOptions & MeasureOptions, io: Io): Run {
  const { config, ledger, at, timezone, verbose, kubernetes, namespace } = options;
  if (namespace && !kubernetes) throw new UsageError('--namespace needs --kubernetes.');
  let messages = io;
  let progress: Progress | undefined;
  const workspace = openWorkspace({
    cwd: io.cwd,
    env: io.env,
    now: io.now,
    config,
    ledger,
    server: serverOverridesOf(options),
    onWarning: (message) => {
      progress?.clear();
      warn(messages, message);
    },
    onQuery: verbose ? (query): void => say(messages, describeQuery(query)) : undefined,
  });
  const specsAt: Run['specsAt'] = (paths) => ({
    paths,
    ids: options.id,
    labels: options.label,
    readInput: () => readStdin(io),
    ...(kubernetes && {
      readResources: (): Promise<Resource[]> => readResources(namespace ?? [], paths.length > 0),
    }),
  });

  return {
    workspace,
    specsAt,
    async loadSlos(paths, subject): Promise<readonly Slo[]> {
      const { slos, warnings } = await workspace.loadProject({ ...specsAt(paths), subject });
      if (!options.quiet) printDiagnostics(warnings, io);
      return slos;
    },
    async evaluate<T>(work: (options: EvaluationOptions) => Promise<T>, roundIo = io): Promise<T> {
      messages = roundIo;
      progress = verbose ? undefined : startProgress(roundIo);
      try {
        return await work({ at, timezone, signal: io.signal, onProgress: progress?.update });
      } finally {
        progress?.stop();
      }
    },
  };
}

export function serverOverridesOf(options: ServerOptions): ServerOverrides {
  const headers = Object.fromEntries((options.header ?? []).map(splitHeader));
  return { ...options, headers, replicaLabels: options.replicaLabel };
}

function splitHeader(text: string): [name: string, value: string] {
  const [, name, value] = /^([^:=]*)[:=](.*)$/s.exec(text) ?? [];
  // Without quotes, the value is the next argument, and would be reported as a missing file.
  if (name !== undefined && value) return [name, value];
  throw new UsageError("--header: no value. Write it like 'X-Api-Key: abc'.");
}

/** The specs on standard input. It stops just past the size limit, and on Ctrl-C. */
async function readStdin({ stdin, signal }: Io): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of addAbortSignal(signal, stdin) as AsyncIterable<Buffer>) {
    chunks.push(chunk);
    size += chunk.length;
    if (size > LIMITS.fileBytes) break;
  }
  return Buffer.concat(chunks);
}

function describeQuery({ url, endpoint, params, milliseconds, failure }: SentQuery): string {
  const { query, 'match[]': match, time, start, end, step } = params;
  const instants = [time, start, end].flatMap((it) => (it ? [formatInstant(Number(it))] : []));
  const when = instants.join('..') + (step ? ` step ${formatDuration(Number(step))}` : '');
  const text = (query ?? match ?? '').replace(/\s*\n\s*/g, ' ');
  const outcome = failure ? ` [failed: ${failure.kind}]` : '';
  const took = `${Math.round(milliseconds)}ms`.padStart(7);
  return `${took} ${url} ${endpoint} ${when} ${text}${outcome}`;
}
