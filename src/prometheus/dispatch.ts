import { setMaxListeners } from 'node:events';
import pLimit from 'p-limit';
import { QueryError } from './api';
import { type Call, createExchange, type Reading } from './exchange';
import { Fault } from './fault';
import { withRetries } from './retry';
import { DEFAULTS, type Settings } from './settings';
import { readResult } from './shapes';

/** One attempt at a call, after it has ended. */
export interface Sent {
  readonly url: string;
  readonly endpoint: string;
  readonly params: Call<unknown>['params'];
  readonly milliseconds: number;
  readonly failure?: QueryError;
}

export interface Hooks {
  /** Ends every request, sent or waiting. */
  readonly signal?: AbortSignal;
  readonly onQuery?: (sent: Sent) => void;
}

export type Dispatch = <T>(call: Call<T>) => Promise<Reading<T>>;

/** Seconds without any reply before a server is probed, and seconds that it has for the probe. */
const SILENCE = 2;
const PROBE_TIMEOUT = 8;

/** Calls in a row that may fail for all their retries, before retrying is held to be no use. */
const MOST_UNHEALED = 8;

/** Calls in a row that may time out, before smaller ones are held to be no use either. */
const MOST_TIMEOUTS = 128;

/**
 * Queues and retries calls to one server. Once the server itself is known to be at fault, or the
 * run is over, every call fails at once with the same error.
 */
export function createDispatch(
  settings: Settings,
  params: URLSearchParams,
  hooks: Hooks,
): Dispatch {
  const { url, timeout = DEFAULTS.timeout, retries = DEFAULTS.retries } = settings;
  const limit = pLimit(settings.concurrency ?? DEFAULTS.concurrency);
  const { signal, end } = lifeOf(settings, hooks.signal);
  const exchange = createExchange(settings, params, signal);
  let heard = false;
  let answers = 0;
  let inARow = { unhealed: 0, timeouts: 0 };
  let probing: Promise<void> | undefined;

  async function attempt<T>(call: Call<T>, seconds: number): Promise<Reading<T>> {
    signal.throwIfAborted();
    const started = performance.now();
    const report = (failure?: Fault): void => {
      const milliseconds = performance.now() - started;
      heard ||= failure === undefined || !isSlow(failure);
      hooks.onQuery?.({ url, endpoint: call.endpoint, params: call.params, milliseconds, failure });
    };
    try {
      const reading = await exchange(call, seconds);
      report();
      return reading;
    } catch (error) {
      if (error instanceof Fault && !signal.aborted) report(error);
      throw error;
    }
  }

  /** Ends the connection if even a trivial query fails, unless `excused` by then. */
  function probe(beside: Call<unknown>, excused: () => boolean): Promise<void> {
    const ask = (): Promise<unknown> =>
      attempt(probeFor(beside), settings.timeout ?? PROBE_TIMEOUT);
    return (probing ??= withRetries(ask, Math.min(retries, 1), signal)
      .then(
        () => undefined,
        (error: unknown) => {
          if (error instanceof Fault && error.handling.blame !== 'query' && !excused()) end(error);
        },
      )
      .finally(() => (probing = undefined)));
  }

  async function run<T>(call: Call<T>): Promise<Reading<T>> {
    let answersBefore = answers;
    const othersAnswered = (): boolean => answers > answersBefore;
    const ask = (): Promise<Reading<T>> => {
      answersBefore = answers;
      return attempt(call, timeout);
    };
    const onSilence = (): void => void (heard || probe(call, () => heard));
    const watch = heard ? undefined : setTimeout(onSilence, SILENCE * 1000);
    try {
      const reading = await withRetries(ask, inARow.unhealed < MOST_UNHEALED ? retries : 0, signal);
      answers++;
      inARow = { unhealed: 0, timeouts: 0 };
      return reading;
    } catch (error) {
      if (error instanceof Fault && !signal.aborted) {
        const { blame, heals } = error.handling;
        if (heals) inARow.unhealed++;
        if (blame === 'server' || (isSlow(error) && ++inARow.timeouts >= MOST_TIMEOUTS)) end(error);
        else if (blame === 'unclear' && !othersAnswered()) await probe(call, othersAnswered);
      }
      if (!signal.aborted) throw error;
      throw signal.reason instanceof QueryError ? signal.reason : interrupted();
    } finally {
      clearTimeout(watch);
    }
  }

  return (call) => limit(() => run(call));
}

function isSlow(fault: Fault): boolean {
  return fault.kind === 'too_expensive' && fault.handling.blame === 'unclear';
}

/** Touches the storage and selects nothing, at the instant that the run is pinned to. */
function probeFor({ params }: Call<unknown>): Call<unknown> {
  const time = params.time ?? params.end ?? '0';
  return { endpoint: 'query', params: { query: 'count(slo_probe)', time }, read: readResult };
}

function interrupted(): QueryError {
  return new QueryError('deadline', 'The run was interrupted.');
}

/** A signal that aborts at the deadline, with the caller's signal, or on `end`. */
function lifeOf(
  { url, deadline = DEFAULTS.deadline }: Settings,
  outer: AbortSignal | undefined,
): { signal: AbortSignal; end: (fault: Fault) => void } {
  const own = new AbortController();
  const late = `The deadline of ${deadline}s passed before ${url} had answered every query. Raise --deadline, or check fewer SLOs at once.`;
  setTimeout(() => own.abort(new QueryError('deadline', late)), deadline * 1000).unref();
  const signal = outer ? AbortSignal.any([own.signal, outer]) : own.signal;
  setMaxListeners(0, signal);
  const end = ({ kind, message }: Fault): void =>
    own.abort(new QueryError(kind === 'unauthorized' ? kind : 'unreachable', message));
  return { signal, end };
}
