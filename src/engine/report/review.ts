import { daysOf } from '../../model/calendar';
import { labelsKey } from '../../model/labels';
import { denoise } from '../../model/numbers';
import type { PeriodResult } from '../../model/period-report';
import type { Result } from '../../model/result';
import type { Slo } from '../../model/slo';
import { formatInstant, HOUR, type Span } from '../../model/time';
import { type Measurements, gridBoundaries, sortedBoundaries } from '../../model/timeline';
import { boundariesFor } from '../boundaries';
import { judge, type JudgeOptions } from '../judge';
import { readMeasurements } from '../read';
import { ownBreakdowns } from './breakdown';
import type { Frame } from './frame';
import { burnDownOf, daysIn, worstIncidents } from './history';
import { type Split, splitBreakdowns } from './split';
import { verdictOn } from './verdict';

/** All that was gathered for one SLO's report. */
interface Material {
  readonly measurements: Measurements;
  /** What a check says of the period before. */
  readonly previous: readonly Result[];
  readonly split?: Split;
}

/** Those of a check, the midnights, and the hours, which are what the ledger keeps. */
export function reportBoundaries(slo: Slo, span: Span): number[] {
  const midnights = daysOf(span, slo.period.timezone).map(({ end }) => end);
  return sortedBoundaries([
    ...boundariesFor(slo, span.end),
    ...midnights,
    ...gridBoundaries(span, HOUR),
  ]);
}

/** One result for each group of a `framed` SLO. Its figures are those that a check would give. */
export function review(
  slo: Slo,
  frame: Frame,
  { measurements, previous, split }: Material,
  options: JudgeOptions,
): PeriodResult[] {
  const { span } = frame;
  const reading = readMeasurements(slo, measurements);
  const counters = byGroup('counters' in reading ? reading.counters : []);
  const earlier = byGroup(previous);
  const splitOf = splitBreakdowns(slo, split, span);
  return judge(slo, measurements, span.end, options).map((result) => {
    const key = labelsKey(result.group);
    const outline = { ...outlineOf(result, slo, frame), ...compared(result, earlier.get(key)) };
    const counter = counters.get(key);
    if (counter === undefined || result.sli === null) {
      return { ...outline, days: [], burnDown: [], incidents: [], breakdowns: [] };
    }
    const { breakdowns, notes } = splitOf(counter);
    return {
      ...outline,
      notes: [...outline.notes, ...notes],
      days: daysIn(slo, counter, span),
      burnDown: burnDownOf(slo, counter, span),
      incidents: worstIncidents(slo, counter, span),
      breakdowns: [...ownBreakdowns(slo, counter, span), ...breakdowns],
    };
  });
}

function byGroup<T extends Pick<Result, 'group'>>(items: readonly T[]): Map<string, T> {
  return new Map(items.map((item) => [labelsKey(item.group), item]));
}

type Comparison = Pick<PeriodResult, 'previous' | 'change'>;
type Outline = Omit<
  PeriodResult,
  keyof Comparison | 'days' | 'burnDown' | 'incidents' | 'breakdowns'
>;

function outlineOf(result: Result, slo: Slo, { title, span, whole, isCurrent }: Frame): Outline {
  const { verdict, reason, notes } = verdictOn(result, title, isCurrent);
  const { remaining, allowedBad, minutes } = result.budget;
  return {
    id: result.id,
    name: result.name,
    description: slo.description,
    group: result.group,
    labels: result.labels,
    verdict,
    reason,
    target: result.target,
    period: {
      title,
      start: formatInstant(span.start),
      end: formatInstant(span.end),
      timezone: slo.period.timezone,
      inProgress: span.end < whole.end,
      coverage: result.period.coverage,
    },
    unit: result.unit,
    total: result.total,
    bad: result.bad,
    sli: result.sli,
    budget: { remaining, allowedBad, minutes },
    unadjusted: result.unadjusted,
    categories: result.categories,
    members: result.members,
    notes,
    fromLedger: result.fromLedger,
    notify: result.notify,
  };
}

function compared(now: Result, before: Result | undefined): Comparison {
  if (before === undefined || before.sli === null) return { previous: null, change: null };
  const { total, bad, sli, budget, period } = before;
  const { start, end, coverage } = period;
  const previous = { start, end, total, bad, sli, remaining: budget.remaining, coverage };
  if (now.sli === null) return { previous, change: null };
  const remaining = difference(now.budget.remaining ?? 0, budget.remaining ?? 0);
  return { previous, change: { sli: difference(now.sli, sli), remaining } };
}

function difference(a: number, b: number): number {
  return denoise(Number((a - b).toFixed(12)));
}
