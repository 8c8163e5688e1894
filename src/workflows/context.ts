import type { Ledger } from '../ledger/api';
import type { Source } from '../measure/source';
import type { Slo } from '../model/slo';

/** What every evaluation of one run shares. */
export interface Context {
  /** The instant that is judged. No query looks past it. */
  readonly at: number;
  /** The clock, which tells how much of the past has settled. */
  readonly now: number;
  readonly sourceOf: (slo: Pick<Slo, 'datasource'>) => Source;
  readonly ledger?: Ledger;
  /** The number of queries grows as the answers show where to look closer. */
  readonly onProgress?: (answered: number, asked: number) => void;
}
