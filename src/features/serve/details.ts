/**
 * What an SLO's page shows beyond the last evaluation. A visit never waits for it: it gets what is
 * cached, and may start the work for a later visit. The limits hold however many visitors there are.
 */
import { LRUCache } from 'lru-cache';
import { messageOf } from '../../core/model/diagnostic';
import { isUnmeasured, type Result } from '../../core/model/result';
import type { Slo } from '../../core/model/slo';
import { floorTo, MINUTE } from '../../core/model/time';
import { resultKey } from '../../ui/results';
import { inspect } from '../inspect';
import type { Inspection } from '../inspect/types';
import { report } from '../report';
import type { PeriodResult } from '../report/types';
import type { SloState } from './monitor';
import type { Host } from './setup';

/** `auto` lets `inspect` choose, so that the onset of an incident is in view. */
export const RANGES = ['auto', '1h', '6h', '1d', '7d', '30d'] as const;

/** The time that the burn chart shows. Without `until`, it ends now. */
export interface Range {
  readonly length: (typeof RANGES)[number];
  readonly until?: number;
}

const MOST_AT_ONCE = 2;
const MOST_PER_MINUTE = 30;
const MOST_CACHED = 100;
const INSPECTION_LIFETIME = MINUTE;
const PERIOD_LIFETIME = 5 * MINUTE;

export interface Detail<T> {
  /** May be from an earlier evaluation. */
  readonly value?: T;
  readonly failure?: string;
  /** A newer value is wanted, and not there yet. */
  readonly isPending: boolean;
}

export interface SloDetails {
  readonly inspection: Detail<Inspection>;
  /** One for each group. */
  readonly period: Detail<readonly PeriodResult[]>;
}

interface Entry extends Omit<Detail<unknown>, 'isPending'> {
  readonly slo: Slo;
  /** It is computed again when this changes. */
  readonly basis: string;
  /** The evaluation in which it failed. It is tried again in the next. */
  readonly failedAt?: number;
}

export class Details {
  /** Grows with each computation that ends. */
  version = 0;
  private readonly cache = new LRUCache<string, Entry>({ max: MOST_CACHED });
  private readonly running = new Set<string>();
  private recentStarts: number[] = [];

  constructor(private readonly host: Host) {}

  /** For the group of `result`, as of `at`. While the server fails, nothing more is asked of it. */
  request(
    { slo, results: [worst] }: SloState,
    result: Result,
    { length, until }: Range,
    at: number,
  ): SloDetails {
    const { workspace, options, io } = this.host;
    const asked = { at, signal: io.signal, timezone: options.timezone };
    // A change of status is news, and does not wait for the lifetime to end.
    const basis = (lifetime: number): string | undefined =>
      isUnmeasured(worst) ? undefined : `${floorTo(at, lifetime)} ${worst.status}`;
    const since = length === 'auto' ? undefined : length;
    const where = Object.entries(result.group).map(
      ([label, value]) => ({ label, op: '=', value }) as const,
    );
    const inspection = async (): Promise<Inspection> => {
      const found = await inspect(workspace, slo, { ...asked, at: until ?? at, since, where });
      if (isUnmeasured(found.results[0])) throw new Error(found.results[0].reason);
      return found;
    };
    const period = async (): Promise<readonly PeriodResult[]> => {
      const { results } = await report(workspace, [slo], asked);
      if (results.every(({ verdict }) => verdict === 'error')) throw new Error(results[0]?.reason);
      return results;
    };
    const lifetime = until === undefined ? INSPECTION_LIFETIME : PERIOD_LIFETIME;
    const key = `${length} ${until} ${resultKey(result)}`;
    return {
      inspection: this.read(key, { slo, at, basis: basis(lifetime) }, inspection),
      period: this.read(`period ${slo.id}`, { slo, at, basis: basis(PERIOD_LIFETIME) }, period),
    };
  }

  /** A computation that fails leaves the value before it in place. */
  private read<T>(
    key: string,
    { slo, at, basis }: { slo: Slo; at: number; basis?: string },
    compute: () => Promise<T>,
  ): Detail<T> {
    const cached = this.cache.get(key);
    const entry = cached?.slo === slo ? cached : undefined;
    const isPending =
      basis !== undefined && (entry?.basis !== basis || (entry.failedAt ?? at) !== at);
    if (isPending && this.tryToStart(key)) {
      void compute()
        .then(
          (value) => ({ value }),
          (error: unknown) => ({ value: entry?.value, failure: messageOf(error), failedAt: at }),
        )
        .then((outcome) => {
          this.cache.set(key, { slo, basis, ...outcome });
          this.running.delete(key);
          this.version++;
        });
    }
    return { value: entry?.value as T | undefined, failure: entry?.failure, isPending };
  }

  /** Nothing is queued: a page that is refused asks again when it refreshes. */
  private tryToStart(key: string): boolean {
    const { running } = this;
    const now = this.host.io.now();
    this.recentStarts = this.recentStarts.filter((start) => Math.abs(now - start) < MINUTE);
    const isBusy = running.size >= MOST_AT_ONCE || this.recentStarts.length >= MOST_PER_MINUTE;
    if (isBusy || running.has(key)) return false;
    running.add(key);
    this.recentStarts.push(now);
    return true;
  }
}
