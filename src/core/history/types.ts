import type { SegmentDirectory } from './directory';
import type { History } from './hours';
import type { LedgerKey, Segment } from './segment';

/** The stored hours of one thing that is counted, on one server. */
export interface Entry extends SegmentDirectory {
  readonly contents: Segment;
}

/** No method throws: a ledger that cannot be used costs time, never the answer. */
export interface Ledger {
  /** The entries of a key, the last written first. Each server behind its URL has its own. */
  entries(key: LedgerKey): Entry[];
  /** The entries that count the same through another URL or tenant. */
  entriesElsewhere(key: LedgerKey): Entry[];
  allEntries(): Entry[];
  /** Adds hours to an entry, or corrects them. Without an entry, it begins one. */
  write(segment: Segment, entry?: Entry): void;
  /** Stores an entry under another key, with these hours. */
  move(entry: Entry, key: LedgerKey, history?: History): void;
}

/** An entry whose hours may be this server's. */
export interface Candidate {
  readonly entry: Entry;
  /** Converts old hours, given the server's counts. An entry that it changes is only read. */
  readonly convert?: (current: History) => History;
}
