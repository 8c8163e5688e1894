import { withoutSecrets } from './secrets';

/** A place in a file. Lines and columns count from 1. */
export interface Location {
  readonly file: string;
  readonly line: number;
  readonly column: number;
}

/** A problem with a file that the user wrote. */
export interface Diagnostic {
  readonly level: 'error' | 'warning';
  readonly code: string;
  readonly message: string;
  readonly fix?: string;
  readonly location?: Location;
  /** The source line, and how many of its characters to underline from the column on. */
  readonly excerpt?: { readonly text: string; readonly length: number };
}

export function isError({ level }: Diagnostic): boolean {
  return level === 'error';
}

/** A diagnostic repeats what the user wrote. A source line that may hold a secret is left out. */
export function redacted({ excerpt, ...diagnostic }: Diagnostic): Diagnostic {
  const message = withoutSecrets(diagnostic.message);
  const isSafe = message === diagnostic.message && !/:\/\/[^\s/]{1,500}@/.test(excerpt?.text ?? '');
  return { ...diagnostic, message, ...(excerpt && isSafe && { excerpt }) };
}

/** A mistake in the command line, a config file or a spec. The run ends with exit code 2. */
export class UsageError extends Error {
  readonly diagnostics: readonly Diagnostic[];

  constructor(message: string, diagnostics: readonly Diagnostic[] = []) {
    super(withoutSecrets(message));
    this.diagnostics = diagnostics.map(redacted);
    this.name = 'UsageError';
  }
}

/** Why a text could not be read. `offset` points into that text. */
export interface ParseProblem {
  readonly message: string;
  readonly fix?: string;
  readonly offset?: number;
}

export type Parsed<T> = { readonly value: T } | { readonly problem: ParseProblem };

export function messageOf(error: unknown): string {
  return (error as Error | undefined)?.message ?? String(error);
}

/** Why a file operation failed: Node's message without its code, its system call and its path. */
export function causeOf({ message }: Error): string {
  return /^E[A-Z]+: ([^,]+)/.exec(message)?.[1] ?? message;
}
