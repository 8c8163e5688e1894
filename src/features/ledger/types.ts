import type { LedgerEntry } from '../../core/model/ledger-entry';
import type { SloFilter } from '../../core/project/options';

export interface LedgerListing {
  readonly schemaVersion: 1;
  readonly folder: string;
  readonly entries: readonly LedgerEntry[];
}

export interface PruneOptions extends Pick<SloFilter, 'ids'> {
  /** Remove the hours that are older than this. */
  readonly olderThan?: number;
  /** Remove the entries that no run has added to for this long. */
  readonly unused?: number;
  readonly all?: boolean;
  readonly dryRun?: boolean;
}

export interface LedgerRefresh {
  readonly folder: string;
  /** How many SLOs can be counted at all. */
  readonly slos: number;
  /** The cause for each of them that was not counted. */
  readonly failures: readonly string[];
}
