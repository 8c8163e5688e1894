import { setMaxListeners } from 'node:events';
import type { LimitFunction } from 'p-limit';
import type { SentQuery } from '../model/environment';
import { QueryError } from './api';
import type { Envelope } from './envelope';
import type { Call, Exchange } from './exchange';
import { Fault } from './fault';
import { readResult } from './results';
import { LONGEST_WAIT, type RateLimiter, withRetries } from './retry';
import { DEFAULTS, type Settings } from './settings';

/** Seconds without a first reply before the server is probed, and the probe's own timeout. */
const PROBE_AFTER = 2;
const PROBE_TIMEOUT = 8;

/** After this many calls in a row have used up their retries, further calls get none. */
const MAX_FAILED_IN_A_ROW = 8;

/** Callers split a query that times out. After this many timeouts in a row, splitting is no use. */
const MAX_TIMEOUTS_IN_A_ROW = 128;

/** What all evaluations of one client share. */
export interface Connection {
  /** Safe to print. */
  readonly url: string;
  readonly settings: Settings;
  readonly exchange: Exchange;
  readonly concurrencyLimit: LimitFunction;
  readonly rateLimiter: RateLimiter;
  readonly onQuery?: (query: SentQuery) => void;
}

/**
 * Queues, paces and retries the calls of one evaluation.
 *
 * It is also the circuit breaker. A 503 or a timeout may be one query's fault or the server's, so a
 * trivial query, the probe, decides. When the server is at fault the evaluation is aborted, and all
 * its calls fail at once with that one reason. The next evaluation starts with the breaker closed.
 */
export class Dispatcher {
  /** It is always aborted with a `QueryError`. */
  private readonly evaluation = new AbortController();
  private readonly signal = this.evaluation.signal;
  private hasReplied = false;
  private successes = 0;
  private failedInARow = 0;
  private timeoutsInARow = 0;
  private wasRateLimited = false;
  private rateLimitedSince: number | undefined;
  private probing: Promise<void> | undefined;

  /** The evaluation ends at its deadline or with `outer`, and leaves no timer or listener behind. */
  constructor(
    private readonly connection: Connection,
    outer?: AbortSignal,
  ) {
    const { signal } = this;
    const { deadline = DEFAULTS.deadline } = connection.settings;
    const late = `The deadline of ${deadline}s passed before ${connection.url} had answered every query. Raise --deadline, or check fewer SLOs at once.`;
    const timer = setTimeout(() => this.abort('deadline', late), deadline * 1000).unref();
    const interrupt = (): void => this.abort('deadline', 'The run was interrupted.');
    setMaxListeners(0, signal);
    signal.addEventListener('abort', () => clearTimeout(timer));
    outer?.addEventListener('abort', interrupt, { signal });
    if (outer?.aborted) interrupt();
  }

  async send<T>(call: Call<T>): Promise<Envelope<T>> {
    if (this.signal.aborted) throw this.abortReason();
    // The queue is shared, so an aborted call must not wait for its turn behind other evaluations.
    return new Promise((resolve, reject) => {
      const abort = (): void => reject(this.abortReason());
      this.signal.addEventListener('abort', abort);
      void this.connection
        .concurrencyLimit(() => this.sendWithRetries(call))
        .then(resolve, reject)
        .finally(() => this.signal.removeEventListener('abort', abort));
    });
  }

  /** A deadline that passes while the server limits our rate needs other advice than a slow server. */
  private abortReason(): QueryError {
    const reason = this.signal.reason as QueryError;
    if (reason.kind !== 'deadline' || !this.wasRateLimited) return reason;
    const cause = 'The server limited the request rate (HTTP 429): a higher limit would help too.';
    return new QueryError('deadline', `${reason.message} ${cause}`, reason.server);
  }

  private async sendWithRetries<T>(call: Call<T>): Promise<Envelope<T>> {
    const { timeout = DEFAULTS.timeout, retries = DEFAULTS.retries } = this.connection.settings;
    let successesBefore = this.successes;
    const othersSucceeded = (): boolean => this.successes > successesBefore;
    const attempt = (): Promise<Envelope<T>> => {
      successesBefore = this.successes;
      return this.sendPaced(call, timeout);
    };
    // A server that accepts connections and never answers would cost every call a whole timeout.
    const hasReplied = (): boolean => this.hasReplied;
    const onSilence = (): void => void (hasReplied() || this.probe(call, hasReplied));
    const timer = this.hasReplied ? undefined : setTimeout(onSilence, PROBE_AFTER * 1000);
    try {
      const allowed = this.failedInARow < MAX_FAILED_IN_A_ROW ? retries : 0;
      const response = await withRetries(attempt, allowed, this.signal);
      this.successes++;
      this.failedInARow = this.timeoutsInARow = 0;
      return response;
    } catch (error) {
      if (!(error instanceof Fault) || this.signal.aborted) throw error;
      const { blame, retryable } = error.handling;
      if (retryable) this.failedInARow++;
      if (isTimeout(error)) this.timeoutsInARow++;
      if (blame === 'server' || this.timeoutsInARow >= MAX_TIMEOUTS_IN_A_ROW) this.trip(error);
      else if (blame === 'unclear' && !othersSucceeded()) await this.probe(call, othersSucceeded);
      throw error;
    } finally {
      clearTimeout(timer);
    }
  }

  /**
   * A 429 says that the server is well and we are too fast, so it uses up no retry: the call is
   * repeated at a lower rate, until the server has accepted nothing for a whole minute.
   */
  private async sendPaced<T>(call: Call<T>, timeout: number): Promise<Envelope<T>> {
    const { rateLimiter, settings } = this.connection;
    for (;;) {
      const sentAt = await rateLimiter.waitForTurn(this.signal);
      try {
        const response = await this.sendOnce(call, timeout);
        rateLimiter.speedUp();
        this.rateLimitedSince = undefined;
        return response;
      } catch (error) {
        if (!(error instanceof Fault && error.handling.rateLimited)) throw error;
        const { retryAfter = 0 } = error.handling;
        if (retryAfter > LONGEST_WAIT) throw error;
        this.wasRateLimited = true;
        rateLimiter.slowDown(sentAt, retryAfter);
        const waited = (sentAt - (this.rateLimitedSince ??= sentAt)) / 1000;
        if (settings.retries === 0 || waited > LONGEST_WAIT) throw error;
      }
    }
  }

  private async sendOnce<T>(call: Call<T>, timeout: number): Promise<Envelope<T>> {
    const { signal } = this;
    const { exchange, url, onQuery } = this.connection;
    signal.throwIfAborted();
    const started = performance.now();
    const report = (failure?: Fault): void => {
      const { endpoint, params } = call;
      const milliseconds = performance.now() - started;
      this.hasReplied ||= failure === undefined || !isTimeout(failure);
      onQuery?.({ url, endpoint, params, milliseconds, failure });
    };
    try {
      const response = await exchange(call, { timeout, signal });
      report();
      return response;
    } catch (error) {
      if (error instanceof Fault && !signal.aborted) report(error);
      throw error;
    }
  }

  /** Trips the breaker if a trivial query fails too, unless the server has shown life meanwhile. */
  private probe({ params }: Call<unknown>, isAlive: () => boolean): Promise<void> {
    const { timeout = PROBE_TIMEOUT, retries = DEFAULTS.retries } = this.connection.settings;
    // It touches the storage and selects nothing, at the time of the call that is in trouble.
    const probe = {
      endpoint: 'query',
      params: { query: 'count(slo_probe)', time: params.time ?? params.end ?? '0' },
      read: readResult,
    };
    const send = async (): Promise<void> => {
      try {
        await withRetries(() => this.sendPaced(probe, timeout), Math.min(retries, 1), this.signal);
      } catch (error) {
        const isServers = error instanceof Fault && error.handling.blame !== 'query';
        if (isServers && !isAlive()) this.trip(error);
      }
    };
    return (this.probing ??= send().finally(() => (this.probing = undefined)));
  }

  private trip({ kind, message }: Fault): void {
    this.abort(kind === 'unauthorized' ? kind : 'unreachable', message);
  }

  private abort(kind: QueryError['kind'], message: string): void {
    this.evaluation.abort(new QueryError(kind, message, this.connection.url));
  }
}

function isTimeout(fault: Fault): boolean {
  return fault.kind === 'too_expensive' && fault.handling.blame === 'unclear';
}
