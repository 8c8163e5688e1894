import { setTimeout as sleep } from 'node:timers/promises';
import pRetry from 'p-retry';
import { Fault } from './fault';

/** Seconds that are worth waiting for a server that turns requests away. Quotas are by the minute. */
export const LONGEST_WAIT = 60;

/** The seconds to wait that a `Retry-After` header gives, as a number or as an HTTP date. */
export function parseRetryAfter(header: string | undefined): number | undefined {
  const text = header?.trim() ?? '';
  if (/^\d+(\.\d+)?$/.test(text)) return Number(text);
  // Date.parse alone would take "-1" for a year. Every HTTP date starts with the name of a day.
  if (!/^[a-z]{3}/i.test(text)) return undefined;
  const seconds = (Date.parse(text.endsWith('GMT') ? text : `${text} GMT`) - Date.now()) / 1000;
  return Number.isNaN(seconds) ? undefined : Math.max(0, seconds);
}

/** Repeats the attempt after a retryable fault, with exponential backoff after any `Retry-After`. */
export function withRetries<T>(
  attempt: () => Promise<T>,
  retries: number,
  signal: AbortSignal,
): Promise<T> {
  const shouldRetry = async ({ error }: { error: Error }): Promise<boolean> => {
    const { retryable, retryAfter = 0 } = error instanceof Fault ? error.handling : {};
    if (!retryable || retryAfter > LONGEST_WAIT) return false;
    await sleep(retryAfter * 1000, undefined, { signal });
    return true;
  };
  return pRetry(attempt, {
    retries,
    minTimeout: 130,
    maxTimeout: 10_000,
    randomize: true,
    shouldRetry,
    signal,
  });
}

/** Milliseconds between two requests to a server that limits their rate. */
const FIRST_INTERVAL = 50;
const LONGEST_INTERVAL = 5000;

/**
 * Finds the request rate that a server accepts. Few servers state their limit, so requests are
 * unpaced until the first 429. Each 429 then doubles the interval between requests, and each
 * accepted request shortens it by a tenth.
 */
export class RateLimiter {
  private interval = 0;
  private nextSendAt = 0;
  private slowedAt = -Infinity;

  /** Waits until a request may be sent, and gives that time. */
  async waitForTurn(signal: AbortSignal): Promise<number> {
    let now = performance.now();
    for (; now < this.nextSendAt; now = performance.now()) {
      await sleep(Math.ceil(this.nextSendAt - now), undefined, { signal });
    }
    this.nextSendAt = now + this.interval;
    return now;
  }

  speedUp(): void {
    this.interval = this.interval < FIRST_INTERVAL / 10 ? 0 : this.interval * 0.9;
  }

  /** Requests that were in flight together are refused together, and slow the rate only once. */
  slowDown(sentAt: number, retryAfter = 0): void {
    const now = performance.now();
    if (sentAt > this.slowedAt) {
      this.interval = Math.min(Math.max(this.interval * 2, FIRST_INTERVAL), LONGEST_INTERVAL);
      this.slowedAt = now;
    }
    this.nextSendAt = Math.max(this.nextSendAt, now + this.interval, now + retryAfter * 1000);
  }
}
