import { type FailureKind, QueryError } from './api';

interface Handling {
  /** Whose fault it is. When that is `unclear`, a trivial query decides. */
  readonly blame: 'server' | 'query' | 'unclear';
  /** The same request may work in a moment. */
  readonly retryable?: boolean;
  /** The server limits the rate of requests, and this one was over it. */
  readonly rateLimited?: boolean;
  /** Seconds that the server asked us to wait. */
  readonly retryAfter?: number;
}

/** A failed request, with what the client should do about it. */
export class Fault extends QueryError {
  constructor(
    kind: FailureKind,
    message: string,
    readonly handling: Handling,
  ) {
    super(kind, message);
  }
}

/** What a message needs to know of the server that it is about. */
export interface Peer {
  readonly url: string;
  readonly hasCredentials: boolean;
  /** The server's own words as one short line, without any secret that they echo. */
  readonly quote: (text: string) => string;
}
