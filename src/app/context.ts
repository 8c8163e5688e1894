import type { MeasureOptions } from '../measure/measure';
import type { Source } from '../measure/source';
import type { Slo } from '../model/slo';

/** What every evaluation of one run shares. */
export interface Context extends MeasureOptions {
  /** An SLO's server. Without a datasource, the default one. */
  readonly sourceOf: (slo: Pick<Slo, 'datasource'>) => Source;
}
