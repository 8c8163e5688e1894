import type { Hours } from './hours';

/** Whose counts these are. Targets, periods and alerts are no part of it. */
export interface LedgerKey {
  readonly server: string;
  readonly tenant: string;
  /** An entry that an earlier release stored under this tenant stays in use. */
  readonly formerTenant?: string;
  /** A canonical text of what is counted. */
  readonly counts: string;
}

/** Neither method throws: a ledger that cannot be used costs time, never the answer. */
export interface Ledger {
  read(key: LedgerKey): Hours;
  /** Adds hours, or corrects them. `usedBy` is the id of the SLO that asked, for listings. */
  write(key: LedgerKey, hours: Hours, usedBy: string): void;
}
