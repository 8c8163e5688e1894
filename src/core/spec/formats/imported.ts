import type * as z from 'zod';
import { parsed } from '../../document/fields';
import type { Place } from '../../document/place';
import { type BareUnit, parseTarget } from '../../model/percent';
import type { Period } from '../../model/slo';
import type { Draft } from '../defaults';

/** What a reader found in a file, and where it is named. The rest comes from the defaults. */
export type ImportedSlo = Omit<Draft, 'format' | 'location'> & { readonly place: Place };

type ImportedSli = Pick<Draft, 'indicator' | 'groupBy'>;

/** How an SLO is measured. Undefined once a mistake in it is reported. */
export type Measured = ImportedSli | undefined;

/** Gets all of a run's objects in its format, since they may refer to each other. */
export type Reader = (objects: readonly Place[], period: Period) => ImportedSlo[];

export function target(unit: BareUnit): z.ZodType<number> {
  return parsed((input) => parseTarget(input, unit), 'invalid_target');
}

/** For an unsupported SLO whose file gives no period that can be used. It spans no time. */
export const UNKNOWN_PERIOD: Period = { kind: 'rolling', length: 0, timezone: 'UTC' };

/** For a valid SLO that cannot be evaluated. It loads with a warning, and its result is `error`. */
export function unsupported(place: Place, reason: string, fix: string): ImportedSli {
  place.warn({ code: 'unsupported', message: `cannot be evaluated: ${reason}`, fix });
  return { indicator: { kind: 'unsupported', reason } };
}

/** For keys that change the figures, and that are easily written one level too high or too low. */
export function warnOfMisplaced(place: Place, keys: readonly string[], home: string): void {
  for (const key of keys.filter((one) => place.has(one))) {
    const [message, fix] = [`"${key}" has no effect here`, `Move it under ${home}.`];
    place.at(key).warn({ code: 'misplaced_key', message, fix, onKey: true });
  }
}
