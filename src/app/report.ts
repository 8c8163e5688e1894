import { boundariesFor, withSchedule } from '../engine/boundaries';
import { judge, type JudgeOptions } from '../engine/judge';
import type { PeriodChoice } from '../engine/report/choice';
import { type Frame, framed, frameOf, lookingBack } from '../engine/report/frame';
import { reportBoundaries, review } from '../engine/report/review';
import { compileReport } from '../engine/report/roll-up';
import { NO_COUNTERS, regrouped, type Split } from '../engine/report/split';
import { chunks, groupBy, unique } from '../model/collections';
import { UsageError } from '../model/diagnostic';
import type { PeriodReport, PeriodResult } from '../model/period-report';
import type { Result } from '../model/result';
import type { Slo } from '../model/slo';
import { byLikeness, listOf } from '../model/text';
import { formatInstant } from '../model/time';
import { type Measurements, spanOf } from '../model/timeline';
import type { Context } from './context';
import { observe } from './observe';

export interface ReportOptions extends JudgeOptions {
  readonly period?: PeriodChoice;
  /** The labels of the series to break the budget down by. By default, the usual ones. */
  readonly by?: readonly string[];
  /** The labels of the results to roll up by. By default `team`, where specs have it. */
  readonly rollUp?: readonly string[];
}

interface Subject {
  /** With the report's period in place of its own. */
  readonly slo: Slo;
  readonly frame: Frame;
}

/** Hourly counts by endpoint are large, so they are held for only this many SLOs at a time. */
const SLOS_AT_ONCE = 50;

/** How each SLO did over a period. Throws a `UsageError` for one that has not begun. */
export async function report(
  slos: readonly Slo[],
  context: Context,
  options: ReportOptions = {},
): Promise<PeriodReport> {
  checkRollUp(options.rollUp ?? [], slos);
  const subjects = slos.map((slo) => {
    const frame = frameOf(options.period ?? { kind: 'current' }, slo.period, context.at);
    if (frame.span.start > context.at) throw new UsageError(`${frame.title} has not begun yet.`);
    return { slo: framed(slo, frame), frame };
  });
  const results: PeriodResult[] = [];
  for (const lot of chunks(subjects, SLOS_AT_ONCE)) {
    results.push(...(await reviewEach(lot, context, options)));
  }
  const hasTeams = results.length > 1 && results.some(({ labels }) => labels.team);
  const rollUp = options.rollUp ?? (hasTeams ? ['team'] : []);
  return compileReport(results, rollUp, formatInstant(context.at));
}

async function reviewEach(
  subjects: readonly Subject[],
  context: Context,
  options: ReportOptions,
): Promise<PeriodResult[]> {
  const [measurements, previous, splits] = await Promise.all([
    observeEach(
      subjects.map(({ slo, frame }) => ({ slo, boundaries: reportBoundaries(slo, frame.span) })),
      context,
    ),
    judgePrevious(subjects, context),
    splitEach(subjects, context, options.by),
  ]);
  return subjects.flatMap(({ slo, frame }, i) => {
    const own = measurements.get(slo);
    const material = own && { measurements: own, previous: previous[i] ?? [], split: splits[i] };
    return material ? review(slo, frame, material, options) : [];
  });
}

function checkRollUp(labels: readonly string[], slos: readonly Slo[]): void {
  const known = unique(slos.flatMap((slo) => [...Object.keys(slo.labels), ...slo.groupBy]));
  const unknown = labels.find((label) => !known.includes(label));
  if (unknown === undefined) return;
  const fix =
    known.length > 0
      ? `They have ${listOf(byLikeness(unknown, known), 5)}.`
      : 'Add it under labels.';
  throw new UsageError(`no SLO has the label "${unknown}" to roll up by. ${fix}`);
}

async function judgePrevious(subjects: readonly Subject[], context: Context): Promise<Result[][]> {
  const asks = subjects.map(({ slo: own, frame: { previous } }) => {
    const slo = lookingBack(own, previous);
    return { slo, boundaries: boundariesFor(slo, previous.end) };
  });
  const measurements = await observeEach(asks, context);
  return asks.map(({ slo, boundaries }) => {
    const own = measurements.get(slo);
    return own ? judge(slo, own, spanOf(boundaries).end) : [];
  });
}

/** Periods end at different instants. Those that end together share their queries. */
async function observeEach(
  asks: readonly { readonly slo: Slo; readonly boundaries: readonly number[] }[],
  context: Context,
): Promise<Map<Slo, Measurements | undefined>> {
  const boundariesOf = new Map(asks.map(({ slo, boundaries }) => [slo, boundaries]));
  const batches = [...groupBy(asks, ({ boundaries }) => spanOf(boundaries).end)].map(
    async ([at, batch]) => {
      const slos = batch.map(({ slo }) => slo);
      const measurements = await observe(slos, (slo) => boundariesOf.get(slo) ?? [], {
        ...context,
        at,
      });
      return slos.map((slo, i) => [slo, measurements[i]] as const);
    },
  );
  return new Map((await Promise.all(batches)).flat());
}

/** Counts each SLO once more, as if its spec grouped by the labels to break it down by. */
async function splitEach(
  subjects: readonly Subject[],
  context: Context,
  named: readonly string[] | undefined,
): Promise<(Split | undefined)[]> {
  const asks = subjects.map(({ slo: own, frame: { span } }) => {
    const slo = span.end > span.start ? regrouped(own, named) : undefined;
    return slo && { slo, boundaries: withSchedule(slo, [span.start, span.end]) };
  });
  // Hourly counts for each endpoint would be many times the size of the rest of the ledger.
  const measurements = await observeEach(
    asks.filter((ask) => ask !== undefined),
    { ...context, ledger: undefined },
  );
  const isNamed = named !== undefined;
  return asks.map((ask) => {
    const own = ask && measurements.get(ask.slo);
    if (own) return { labels: ask.slo.groupBy, isNamed, measurements: own };
    return named && { labels: named, isNamed, measurements: NO_COUNTERS };
  });
}
