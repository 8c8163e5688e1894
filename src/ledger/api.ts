import type { Labels } from '../model/labels';

/** Whose counts these are. Targets, periods and alerts are no part of it. */
export interface LedgerKey {
  readonly server: string;
  readonly tenant: string;
  /** A canonical text of what is counted. */
  readonly counts: string;
}

export interface GroupCount {
  readonly group: Labels;
  readonly total: number;
  readonly bad: number;
  /** Seconds of the hour that had data. */
  readonly seen: number;
}

/** Settled counts by the start of their hour. An hour without data has no entry. */
export type Hours = ReadonlyMap<number, readonly GroupCount[]>;

/** Neither method throws: a ledger that cannot be used costs time, never the answer. */
export interface Ledger {
  read(key: LedgerKey): Hours;
  /** Adds hours, or corrects them. `usedBy` is the id of the SLO that asked, for listings. */
  write(key: LedgerKey, hours: Hours, usedBy: string): void;
}
