import { describeDuration, formatDuration } from '../model/duration';
import type { Note, NoteCode } from '../model/note';
import { formatCount, formatPercent, formatTarget } from '../model/numbers';
import { periodSpan } from '../model/period';
import type { Slo } from '../model/slo';
import { listOf } from '../model/text';
import { HOUR } from '../model/time';
import { FULL_COVERAGE } from '../model/timeline';
import { lastSpan } from './counts';
import { windowsOf } from './boundaries';
import type { Figures } from './figures';
import type { WindowCounter } from './window-counter';

type Remark = (
  figures: Figures,
  slo: Slo,
  counter: WindowCounter,
  at: number,
) => string | undefined;

/** Each note code, and its message where it applies. */
const REMARKS: Partial<Record<NoteCode, Remark>> = {
  held_back: ({ alerts, windows }, slo) => {
    const held = alerts.filter(({ heldBack }) => heldBack);
    if (held.length === 0) return undefined;
    const rules = held.map(({ severity, window }) => {
      const events = windows.find((one) => one.window === window)?.total ?? 0;
      return `the ${severity} alert over ${window} (${formatCount(events)} in its window)`;
    });
    return `Held back below ${formatCount(slo.minimumEvents)} events: ${listOf(rules)}.`;
  },

  partial_period: ({ period: { coverage } }, slo, counter, at) => {
    if (coverage === null || coverage >= FULL_COVERAGE) return undefined;
    const { counted, coveredSeconds } = counter.time(periodSpan(slo.period, at));
    const time = `${describeDuration(coveredSeconds)} of ${describeDuration(counted)}`;
    return `Data covers ${formatPercent(coverage, FULL_COVERAGE)} of the period (${time}).`;
  },

  category_overspent: ({ categories = [] }) => {
    const overspent = categories.flatMap(({ name, remaining }) =>
      remaining !== null && remaining < 0 ? `${name} (${formatPercent(remaining)} left)` : [],
    );
    return overspent.length > 0 ? `Over its share of the budget: ${listOf(overspent)}.` : undefined;
  },

  no_traffic: ({ sli }) =>
    sli === null ? 'There were no events that count in the period.' : undefined,

  no_event_counts: ({ unit }) =>
    unit === 'ratio'
      ? 'A ratio has no event counts, so quiet and busy times weigh the same.'
      : undefined,
};

/** What a reader should know about figures that are otherwise sound. */
export function remarksOn(figures: Figures, slo: Slo, counter: WindowCounter, at: number): Note[] {
  if (counter.lastSeen === null) return [];
  return Object.entries(REMARKS).flatMap(([code, remark]) => {
    const message = remark(figures, slo, counter, at);
    return message === undefined ? [] : { code: code as NoteCode, message };
  });
}

/** Not yet stale, but the shortest window is blind. Jobs that run rarely are so by nature. */
export function lateData(slo: Slo, counter: WindowCounter, at: number): Note | undefined {
  const [shortest = HOUR] = windowsOf(slo);
  const { counted, coveredSeconds } = counter.time(lastSpan(shortest, at));
  if (coveredSeconds > 0 || counted === 0 || counter.unit === 'slices' || slo.staleAfter > HOUR) {
    return undefined;
  }
  const message =
    `No samples in the last ${formatDuration(shortest)}, so that window is unknown. ` +
    'The targets or their scraping may be down; if samples only arrive late, use --delay.';
  return { code: 'late_data', message };
}

export function groupEnded({ lastSeen }: WindowCounter, at: number): Note {
  const since = lastSeen === null ? '' : ` at least ${describeDuration(at - lastSeen)} ago`;
  return {
    code: 'group_ended',
    message: `This group's series ended${since}, while other groups carry on.`,
  };
}

export function lowCoverage(coverage: number | null, least: number): Note | undefined {
  if (coverage === null || coverage >= least) return undefined;
  const share = formatPercent(coverage, least);
  const message = `Data covers ${share} of the period, and ${formatTarget(least)} is required.`;
  return { code: 'low_coverage', message };
}
