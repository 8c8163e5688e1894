import { setTimeout as sleep } from 'node:timers/promises';
import { Fault } from './fault';

/** Seconds. */
const FIRST_WAIT = 0.2;
const LONGEST_BACKOFF = 10;
const LONGEST_RETRY_AFTER = 60;

/** Tries again after a fault that can heal, and after no other. */
export async function withRetries<T>(
  attempt: () => Promise<T>,
  retries: number,
  signal: AbortSignal,
): Promise<T> {
  for (let failures = 0; ; failures++) {
    try {
      return await attempt();
    } catch (error) {
      if (!(error instanceof Fault) || !error.handling.heals || failures >= retries) throw error;
      const { retryAfter = 0 } = error.handling;
      if (retryAfter > LONGEST_RETRY_AFTER) throw error;
      // Jitter keeps requests that failed together from coming back together.
      const backoff = Math.min(FIRST_WAIT * 2 ** failures, LONGEST_BACKOFF);
      const seconds = Math.max(retryAfter, backoff * (0.5 + Math.random() / 2));
      await sleep(seconds * 1000, undefined, { signal });
    }
  }
}
