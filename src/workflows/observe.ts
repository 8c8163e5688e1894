import { windowsOf } from '../engine/cuts';
import { type Measure, measurer } from '../measure/measure';
import type { Ask, Request } from '../measure/request';
import { sum } from '../model/collections';
import {
  type Classifier,
  counterTerm,
  type EventsIndicator,
  type MeasurableIndicator,
  type Selector,
} from '../model/indicator';
import type { Note } from '../model/note';
import { periodSpan } from '../model/period';
import type { Slo } from '../model/slo';
import { listOf } from '../model/text';
import { type Evidence, spanOf, type Timeline } from '../model/timeline';
import type { Context } from './context';

/** Measures all that it takes to judge each SLO between its cuts. */
export function observe(
  slos: readonly Slo[],
  cutsOf: (slo: Slo) => readonly number[],
  context: Context,
): Promise<Evidence[]> {
  const measure = measurer(context);
  return Promise.all(slos.map((slo) => evidenceFor(slo, cutsOf(slo), context, measure)));
}

/** Measures other things on an SLO's server. A note says why there is no timeline. */
export function measureFor(
  slo: Slo,
  asks: readonly Ask[],
  context: Context,
): Promise<(Timeline | Note)[]> {
  const measure = measurer(context);
  const source = context.sourceOf(slo);
  return Promise.all(asks.map((ask) => measure({ ...ask, source }, slo.id)));
}

async function evidenceFor(
  slo: Slo,
  cuts: readonly number[],
  context: Context,
  measure: Measure,
): Promise<Evidence> {
  const { indicator, groupBy } = slo;
  if (indicator.kind === 'unsupported')
    return { kind: 'failed', note: { code: 'unsupported', message: indicator.reason } };
  if (indicator.kind === 'composite') {
    const members = indicator.members.map((member) =>
      evidenceFor(member.slo, cuts, context, measure),
    );
    return { kind: 'composite', members: await Promise.all(members) };
  }

  const request = {
    source: context.sourceOf(slo),
    indicator,
    groupBy,
    cuts,
    windowStarts: windowStarts(slo, cuts),
  };
  const measureAll = (
    indicators: MeasurableIndicator[],
    by = groupBy,
  ): Promise<(Timeline | Note)[]> =>
    Promise.all(
      indicators.map((one) => measure({ ...request, indicator: one, groupBy: by }, slo.id)),
    );
  const classifier =
    indicator.kind === 'events' && indicator.classifier?.kind === 'outcome'
      ? indicator.classifier
      : undefined;
  const [timeline, categories, immediate, unlisted] = await Promise.all([
    measure(request, slo.id),
    measureAll(
      indicator.kind === 'events'
        ? slo.categories.map(({ bad }) => ({ kind: 'events', total: indicator.total, bad }))
        : [],
    ),
    measureAll(
      slo.alerts.flatMap((rule) => (rule.kind === 'immediate' ? [eventsOf(rule.selector)] : [])),
    ),
    measureAll(classifier ? [eventsOf(classifier.unlisted)] : [], classifier && [classifier.label]),
  ]);

  if (isNote(timeline)) return { kind: 'failed', note: timeline };
  const failure = [...categories, ...immediate].find(isNote);
  if (failure) return { kind: 'failed', note: failure };
  const notes = [
    ...timeline.notes,
    ...(await emptinessNotes(request, timeline)),
    ...(classifier ? unlistedNotes(classifier, unlisted.filter(isTimeline)) : []),
  ];
  return {
    kind: 'measured',
    timeline: { ...timeline, notes },
    categories: categories.filter(isTimeline),
    immediate: immediate.filter(isTimeline),
  };
}

/** The windows that a check judges, where the cuts have them all; otherwise the whole span. */
function windowStarts(slo: Slo, cuts: readonly number[]): number[] {
  const { start, end } = spanOf(cuts);
  const starts = [
    periodSpan(slo.period, end).start,
    ...windowsOf(slo).map((window) => end - window),
  ];
  const isCheck = start === Math.min(...starts) && starts.every((cut) => cuts.includes(cut));
  return isCheck ? starts : [start];
}

async function emptinessNotes(request: Request, timeline: Timeline): Promise<Note[]> {
  const hasGoodEvents = timeline.tracks.some(({ total, bad }) => sum(total) > sum(bad));
  return hasGoodEvents ? [] : (await import('../measure/missing')).missingNotes(request, timeline);
}

function unlistedNotes({ label }: Classifier, timelines: readonly Timeline[]): Note[] {
  const outcomes = timelines
    .flatMap(({ tracks }) => tracks)
    .filter(({ total }) => sum(total) > 0)
    .map(({ group }) => JSON.stringify(group[label]));
  if (outcomes.length === 0) return [];
  const message = `Events with ${label} ${listOf(outcomes, 5)} count as bad, because the spec does not list them. Add them to source.outcomes.`;
  return [{ code: 'unlisted_outcome', message }];
}

function eventsOf(selector: Selector): EventsIndicator {
  return { kind: 'events', total: [counterTerm(selector)], bad: [] };
}

function isNote(outcome: Timeline | Note): outcome is Note {
  return 'code' in outcome;
}

function isTimeline(outcome: Timeline | Note): outcome is Timeline {
  return !isNote(outcome);
}
