import type { Labels } from '../model/labels';
import type { FailureKind, Note } from '../model/note';
import type { Span } from '../model/time';

/** One series of an answer. An instant vector has one point for each series. */
export interface Series {
  readonly labels: Labels;
  readonly times: readonly number[];
  /** May hold NaN and ±Infinity. A native histogram's value is NaN. */
  readonly values: readonly number[];
}

export interface Answer {
  readonly series: readonly Series[];
  /** Why the answer may be incomplete. Empty unless partial answers are allowed. */
  readonly warnings: readonly string[];
}

/** A server with the Prometheus HTTP API. Every method rejects with a `QueryError`. */
export interface Prometheus {
  /** Without credentials and any part of the path that may be a key, so it is safe to print. */
  readonly url: string;
  /** With the whole path. Never print or store it. */
  readonly address: string;
  /** Tells apart the data behind one URL, such as a tenant. Holds no secret. */
  readonly tenant: string;
  /** A warning that matches `expected` is of a loss that the expression itself makes up for. */
  query(expression: string, time: number, expected?: RegExp): Promise<Answer>;
  queryRange(expression: string, range: Span, step: number, expected?: RegExp): Promise<Answer>;
  series(selector: string, range: Span, limit?: number): Promise<Labels[]>;
  labelValues(label: string, range: Span, selector?: string): Promise<string[]>;
}

/** The message names the server, the cause and the fix, and holds no secret. */
export class QueryError extends Error {
  constructor(
    readonly kind: FailureKind,
    message: string,
    /** The server's `url`, when it has failed as a whole and not only this query. */
    readonly server?: string,
  ) {
    super(message);
    this.name = 'QueryError';
  }

  get note(): Note {
    const { kind: code, message, server } = this;
    return { code, message, ...(server && { server }) };
  }
}
