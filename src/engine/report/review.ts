import { daysOf } from '../../model/calendar';
import { labelsKey } from '../../model/labels';
import type { Note } from '../../model/note';
import { denoise } from '../../model/numbers';
import type { Breakdown, PeriodResult, SpanFigures } from '../../model/period-report';
import type { Result } from '../../model/result';
import type { Slo } from '../../model/slo';
import { formatInstant, HOUR } from '../../model/time';
import { type Evidence, gridCuts, sortedCuts } from '../../model/timeline';
import { cutsFor, scheduleCuts } from '../cuts';
import { contradiction } from '../doubts';
import { judge, type JudgeOptions } from '../judge';
import type { Meter } from '../meter';
import { readEvidence } from '../read';
import { ownBreakdowns, type Split, splitBreakdowns } from './breakdown';
import type { Frame } from './frame';
import { burnDownOf, daysIn, figuresIn, worstIncidents } from './history';
import { verdictOn } from './verdict';

/** The SLO as a report sees it: with the report's period for its own, and without alerts. */
export function framed(slo: Slo, frame: Frame): Slo {
  const { span, whole, isCurrent } = frame;
  const { timezone } = slo.period;
  // At its last instant, a calendar period has already made way for the next.
  const ended = { kind: 'rolling', length: span.end - span.start, timezone } as const;
  const period = span.end < whole.end ? frame.period : ended;
  return { ...(isCurrent ? slo : patient(slo)), period, alerts: [] };
}

/** A gap at the end of a past period is a gap like any other: it lowers the coverage. */
function patient(slo: Slo): Slo {
  const { indicator } = slo;
  if (indicator.kind !== 'composite') return { ...slo, staleAfter: Infinity };
  const members = indicator.members.map((member) => ({ ...member, slo: patient(member.slo) }));
  return { ...slo, indicator: { ...indicator, members } };
}

/** Hours, which are what the ledger keeps. Of the period before, only the sums are needed. */
export function reportCuts(slo: Slo, { span, previous }: Frame): number[] {
  return sortedCuts([
    previous.start,
    ...gridCuts(span, HOUR),
    ...daysOf(span, slo.period.timezone).map(({ end }) => end),
    ...cutsFor(slo, span.end),
    ...scheduleCuts(slo, { start: previous.start, end: span.end }),
  ]);
}

/** One result for each group of a `framed` SLO. Its figures are those that a check would give. */
export function review(
  slo: Slo,
  frame: Frame,
  evidence: Evidence,
  split: Split | undefined,
  options: JudgeOptions,
): PeriodResult[] {
  const reading = readEvidence(slo, evidence);
  const meters = 'meters' in reading ? reading.meters : [];
  const byGroup = new Map(meters.map((meter) => [labelsKey(meter.group), meter]));
  const splitOf = splitBreakdowns(slo, split, frame.span);
  return judge(slo, evidence, frame.span.end, options).map((result) => {
    const meter = result.sli === null ? undefined : byGroup.get(labelsKey(result.group));
    const outline = outlineOf(result, slo, frame);
    if (meter === undefined) return outline;
    const { breakdowns, notes } = splitOf(meter);
    return withHistory(outline, slo, frame, meter, breakdowns, notes);
  });
}

function outlineOf(result: Result, slo: Slo, frame: Frame): PeriodResult {
  const { id, name, group, labels, target, unit, total, bad, sli, fromLedger, notify } = result;
  const { remaining, allowedBad, minutes } = result.budget;
  const { verdict, reason, notes } = verdictOn(result, frame);
  return {
    ...{ id, name, description: slo.description, group, labels, verdict, reason, target },
    period: {
      title: frame.title,
      start: formatInstant(frame.span.start),
      end: formatInstant(frame.span.end),
      timezone: slo.period.timezone,
      inProgress: frame.span.end < frame.whole.end,
      coverage: result.period.coverage,
    },
    ...{ unit, total, bad, sli, budget: { remaining, allowedBad, minutes } },
    ...{ previous: null, change: null, days: [], burnDown: [], incidents: [], breakdowns: [] },
    ...{ notes, fromLedger, notify },
    ...{ unadjusted: result.unadjusted, categories: result.categories, members: result.members },
  };
}

function withHistory(
  outline: PeriodResult,
  slo: Slo,
  frame: Frame,
  meter: Meter,
  breakdowns: readonly Breakdown[],
  notes: readonly Note[],
): PeriodResult {
  const before = figuresIn(meter, frame.previous, slo.target);
  const isKnown = before.sli !== null && !contradiction(slo, meter, frame.previous);
  return {
    ...outline,
    previous: isKnown ? before : null,
    change: isKnown ? changeFrom(before, outline) : null,
    days: daysIn(slo, meter, frame.span),
    burnDown: burnDownOf(slo, meter, frame.span),
    incidents: worstIncidents(slo, meter, frame.span),
    breakdowns: [...ownBreakdowns(slo, meter, frame.span), ...breakdowns],
    notes: [...outline.notes, ...notes],
  };
}

function changeFrom(before: SpanFigures, { sli, budget }: PeriodResult): PeriodResult['change'] {
  const less = (now: number | null, then: number | null): number =>
    denoise(Number(((now ?? 0) - (then ?? 0)).toFixed(12)));
  return { sli: less(sli, before.sli), remaining: less(budget.remaining, before.remaining) };
}
