import * as z from 'zod';
import { parsed, text } from '../../document/fields';
import type { Place } from '../../document/place';
import type { Labels } from '../../model/labels';
import type { Paging } from '../../model/paging';
import { type BareUnit, parseTarget } from '../../model/percent';
import type { Period, Severity, Slo, SpecFormat } from '../../model/slo';
import { DEFAULT_STALE_AFTER, defaultAlerts, defaultPeriod, type SpecDefaults } from '../defaults';
import { pagingOf } from '../paging';

/** How an SLO is measured. */
export type ImportedSli = Pick<Slo, 'indicator' | 'groupBy'>;

/** What a reader found in a file. Whatever it leaves out comes from the defaults. */
export type ImportedSlo = ImportedSli &
  Pick<Slo, 'id' | 'target'> &
  Partial<Pick<Slo, 'name' | 'description' | 'labels' | 'period' | 'alerts' | 'documentation'>> &
  Pick<Slo, 'quietWhenAbsent' | 'whenAbsent' | keyof Paging> & { readonly place: Place };

/** Gets all of a run's objects in its format, since they may refer to each other. */
export type Reader = (objects: readonly Place[], period: Period) => ImportedSlo[];

export const labels: z.ZodType<Labels> = z.record(z.string(), text);

export function target(unit: BareUnit): z.ZodType<number> {
  return parsed((input) => parseTarget(input, unit), 'invalid_target');
}

export function rolling(length: number, { timezone }: Period): Period {
  return { kind: 'rolling', length, timezone };
}

/** For an unsupported SLO whose file gives no period that can be used. It spans no time. */
export const UNKNOWN_PERIOD: Period = { kind: 'rolling', length: 0, timezone: 'UTC' };

/** For a valid SLO that cannot be evaluated. It loads with a warning, and its result is `error`. */
export function unsupported(place: Place, reason: string, fix: string): ImportedSli {
  place.warn({ code: 'unsupported', message: `cannot be evaluated: ${reason}`, fix });
  return { indicator: { kind: 'unsupported', reason }, groupBy: [] };
}

const PAGES = /^(critical|page|paging|pager|high|urgent|emergency|fatal|p[01]|sev[-_ ]?[01])$/i;
const WAITS = /^(warn(ing)?|ticket|medium|low|minor|info|none|p[2-5]|sev[-_ ]?[2-5])$/i;

/** Other tools take any word for a severity. Undefined for one that says nothing of urgency. */
export function severityOf(word: string): Severity | undefined {
  if (PAGES.test(word)) return 'critical';
  return WAITS.test(word) ? 'warning' : undefined;
}

export function completed(draft: ImportedSlo, format: SpecFormat, defaults: SpecDefaults): Slo {
  const { place, period = defaultPeriod(defaults), ...found } = draft;
  return {
    ...(defaults.source?.when_absent && { whenAbsent: defaults.source.when_absent }),
    ...found,
    name: draft.name ?? draft.id,
    labels: { ...defaults.labels, ...draft.labels },
    ...pagingOf(draft, defaults),
    format,
    location: place.location,
    staleAfter: defaults.source?.stale_after ?? DEFAULT_STALE_AFTER,
    ...(defaults.source?.when_down && { whenDown: defaults.source.when_down }),
    period,
    maintenance: [],
    businessHours: [],
    categories: [],
    alerts: draft.alerts ?? defaultAlerts(period),
    minimumEvents: 0,
    notify: defaults.notification ?? [],
    documentation: draft.documentation ?? [],
    notes: [],
  };
}
