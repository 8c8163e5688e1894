import * as z from 'zod';
import { formatDuration } from '../../model/duration';
import { denoise } from '../../model/numbers';
import { nominalLength } from '../../model/period';
import type { BurnRateRule, Period } from '../../model/slo';
import { DAY, HOUR, MINUTE } from '../../model/time';
import { duration, positiveNumber } from '../fields';
import { lookback } from '../time-fields';
import { at, type Place, read, report, warn } from './place';

const tier = z.object({
  errorBudgetPercent: positiveNumber,
  shortWindow: lookback,
  longWindow: lookback,
});
const tiers = z.object({ quick: tier, slow: tier });
const catalogEntry = z.object({ sloPeriod: duration, page: tiers, ticket: tiers });

type Windows = Omit<z.output<typeof catalogEntry>, 'sloPeriod'>;

export type SlothAlerts = Readonly<Record<keyof Windows, readonly BurnRateRule[]>>;

const BUILT_IN: Windows = {
  page: {
    quick: { errorBudgetPercent: 2, shortWindow: 5 * MINUTE, longWindow: HOUR },
    slow: { errorBudgetPercent: 5, shortWindow: 30 * MINUTE, longWindow: 6 * HOUR },
  },
  ticket: {
    quick: { errorBudgetPercent: 10, shortWindow: 2 * HOUR, longWindow: DAY },
    slow: { errorBudgetPercent: 10, shortWindow: 6 * HOUR, longWindow: 3 * DAY },
  },
};

/** Sloth's rules for the period: from the run's `AlertWindows` for it, or else the built-in ones. */
export function slothAlerts(catalog: readonly Place[], period: Period): SlothAlerts {
  const length = nominalLength(period);
  const { page, ticket } = windowsFor(catalog, length) ?? BUILT_IN;
  const rules = (pair: Windows['page'], severity: BurnRateRule['severity']): BurnRateRule[] =>
    [pair.quick, pair.slow]
      .filter(({ longWindow }) => longWindow <= length)
      .map(({ errorBudgetPercent, shortWindow, longWindow }) => ({
        kind: 'burn_rate',
        severity,
        window: longWindow,
        shortWindow,
        threshold: denoise((errorBudgetPercent * length) / (100 * longWindow)),
        strict: true,
        notify: [],
      }));
  return { page: rules(page, 'critical'), ticket: rules(ticket, 'warning') };
}

function windowsFor(catalog: readonly Place[], length: number): Windows | undefined {
  const entries = catalog.flatMap((object) => {
    const entry = read(at(object, 'spec'), catalogEntry);
    return entry ? [{ entry, place: at(object, 'spec', 'sloPeriod') }] : [];
  });
  const period = formatDuration(length);
  const [chosen, ...rivals] = entries.filter(({ entry }) => entry.sloPeriod === length);
  for (const { entry, place } of rivals) {
    if (JSON.stringify(entry) === JSON.stringify(chosen?.entry)) continue;
    const message = `other AlertWindows for ${period} differ from these`;
    report(place, { code: 'conflict', message, fix: 'Keep one set for each period.' });
  }
  for (const { place } of chosen ? [] : entries) {
    const message = `these windows are not used, because the period of Sloth's SLOs is ${period}`;
    const fix = 'Set the period with defaults.target.budget_period in slo.config.yaml.';
    warn(place, { code: 'unused', message, fix });
  }
  return chosen?.entry;
}
