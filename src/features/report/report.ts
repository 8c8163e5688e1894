import { boundariesFor, historySpan, withSchedule } from '../../core/engine/boundaries';
import { summing } from '../../core/engine/counts';
import { judgeCounters } from '../../core/engine/judge';
import { type Counters, countersIn, readMeasurements } from '../../core/engine/read';
import { chunks, groupBy, sum, unique } from '../../core/model/collections';
import { UsageError } from '../../core/model/diagnostic';
import { periodSpan } from '../../core/model/period';
import type { Slo } from '../../core/model/slo';
import { byLikeness, listOf } from '../../core/model/text';
import { formatInstant, type Span } from '../../core/model/time';
import type { Measurements } from '../../core/model/timeline';
import type { Context } from '../../core/project/context';
import { type Hints, observe } from '../../core/project/observe';
import type { EvaluationOptions } from '../../core/project/options';
import type { Workspace } from '../../core/project/workspace';
import { inquiryIn } from '../inspect';
import { regrouped } from './breakdown';
import { scanHours, timeIncidents } from './incidents';
import { ownPeriodsOf } from './own-budget';
import { parseReportPeriod, type ReportedSlo, reportedSlo, sloForPastSpan } from './period';
import { burnDownBoundaries, burnDowns, periodResults, reportBoundaries } from './period-result';
import { compileReport } from './roll-up';
import type { PeriodReport, PeriodResult, ReportOptions, Trend } from './types';

/** Hourly counts are large, so they are held for only this many SLOs at a time. */
const SLOS_AT_ONCE = 25;
const TREND_POINTS = 30;

/** How each SLO did over a period. Throws a `UsageError` for one that has not begun. */
export function report(
  workspace: Workspace,
  slos: readonly Slo[],
  options: ReportOptions = {},
): Promise<PeriodReport> {
  return workspace.evaluate(slos, options, async (context) => {
    checkRollUp(options.rollUp ?? [], slos);
    const choice = parseReportPeriod(options, context);
    const reported = slos.map((slo) => reportedSlo(slo, choice, context.at, context.timezone));
    const early = reported.find(({ span }) => span.start > context.at);
    if (early) throw new UsageError(`${early.title} has not begun yet.`);
    const results: PeriodResult[] = [];
    // SLOs whose periods end together share their queries.
    const alike = groupBy(reported, ({ span, previous }) => `${span.end} ${previous.end}`);
    for (const batch of [...alike.values()].flatMap((some) => chunks(some, SLOS_AT_ONCE))) {
      results.push(...(await reportOn(batch, context, options, slos.length)));
    }
    const hasTeams = results.length > 1 && results.some(({ labels }) => labels.team);
    const rollUp = options.rollUp ?? (hasTeams ? ['team'] : []);
    return compileReport(results, rollUp, formatInstant(context.at));
  });
}

/** A coarse burn-down of each group that can be measured, for about the cost of a check. */
export function trends(
  workspace: Workspace,
  slos: readonly Slo[],
  options: EvaluationOptions = {},
): Promise<Trend[]> {
  return workspace.evaluate(slos, options, async (context) => {
    const periodOf = (slo: Slo): Span => periodSpan(slo.period, context.at);
    const requests = slos.map((slo) => {
      const points = burnDownBoundaries(periodOf(slo), TREND_POINTS);
      return {
        slo,
        boundaries: withSchedule(slo, [historySpan(slo, context.at).start, ...points]),
      };
    });
    return (await countEach(requests, context)).flatMap(({ slo, found }) => {
      const burnDownOf = burnDowns(slo, periodOf(slo), TREND_POINTS);
      return countersIn(found).map((one) => ({
        id: slo.id,
        group: one.group,
        burnDown: burnDownOf(one),
      }));
    });
  });
}

function checkRollUp(labels: readonly string[], slos: readonly Slo[]): void {
  const known = unique(slos.flatMap((slo) => [...Object.keys(slo.labels), ...slo.groupBy]));
  const unknown = labels.find((label) => !known.includes(label));
  if (unknown === undefined) return;
  const nearest = listOf(byLikeness(unknown, known), 5);
  const fix = nearest ? `They have ${nearest}.` : 'Add it under labels.';
  throw new UsageError(`no SLO has the label "${unknown}" to roll up by. ${fix}`);
}

/** One batch of a report of so many `slos`. */
async function reportOn(
  batch: readonly ReportedSlo[],
  context: Context,
  options: ReportOptions,
  slos: number,
): Promise<PeriodResult[]> {
  const periods = batch.map((owner) => ({
    owner,
    slo: owner.slo,
    boundaries: reportBoundaries(owner),
  }));
  const [counted, before, ownPeriods] = await Promise.all([
    countEach(periods, context),
    countEach(batch.map(periodBefore), context),
    countEach(batch.flatMap(ownPeriodRequest), context),
  ]);
  // Hourly counts for each endpoint would be many times the size of the rest of the ledger.
  const splits = counted.flatMap((one) => recountRequest(one, options.by));
  const recounts = await countEach(splits, { ...context, ledger: undefined });
  const results = counted.map(async ({ owner, found }) => {
    const [earlier, own, recount] = [before, ownPeriods, recounts].map((all) =>
      all.find((one) => one.owner === owner),
    );
    const inquiry = inquiryIn(context);
    if (earlier && 'failure' in earlier.found)
      inquiry.failed('count the period before', earlier.found.failure);
    if (own && 'failure' in own.found)
      inquiry.failed("count the SLO's own period", own.found.failure);
    const previous = earlier ? judgeCounters(earlier.slo, earlier.found, owner.previous.end) : [];
    const incidents = await timeIncidents(owner.slo, scanHours(owner, found), slos, inquiry);
    const data = { found, previous, own: own?.found, recount, incidents, notes: inquiry.notes() };
    return periodResults(owner, data, options);
  });
  return (await Promise.all(results)).flat();
}

interface Request {
  /** The SLO of the report that it is for. */
  readonly owner?: ReportedSlo;
  readonly slo: Slo;
  readonly boundaries: readonly number[];
  readonly hints?: Hints;
}

type Counted<R> = R & { readonly measurements: Measurements; readonly found: Counters };

/** The requests must end at one instant. */
async function countEach<R extends Request>(
  requests: readonly R[],
  context: Context,
): Promise<Counted<R>[]> {
  const bySlo = new Map(requests.map((request) => [request.slo, request]));
  const all = await observe(
    requests.map(({ slo }) => slo),
    (slo) => bySlo.get(slo)?.boundaries ?? [],
    { ...context, at: requests[0]?.boundaries.at(-1) ?? context.at },
    (slo) => bySlo.get(slo)?.hints ?? {},
  );
  return requests.map((request, i) => {
    const measurements = all[i] as Measurements;
    return { ...request, measurements, found: readMeasurements(request.slo, measurements) };
  });
}

function periodBefore(owner: ReportedSlo): Request {
  const slo = sloForPastSpan(owner.own, owner.previous);
  return { owner, slo, boundaries: boundariesFor(slo, owner.previous.end) };
}

/** None for an SLO whose own period is the report's. */
function ownPeriodRequest(owner: ReportedSlo): Request | [] {
  const { own, span } = owner;
  const periods = ownPeriodsOf(own.period, span);
  const last = periods.at(-1);
  const edges = [...periods, historySpan(own, span.end)].flatMap(({ start, end }) => [start, end]);
  return last
    ? { owner, slo: sloForPastSpan(own, last), boundaries: withSchedule(own, edges) }
    : [];
}

/** Counts the SLO once more, as if its spec grouped by the labels to break it down by. */
function recountRequest(
  { owner, measurements }: Counted<{ owner: ReportedSlo }>,
  by?: readonly string[],
): Request | [] {
  const [slo, { span }] = [regrouped(owner.slo, by), owner];
  if (!slo || measurements.kind !== 'measured' || span.end === span.start) return [];
  const { boundaries, groups } = measurements.timeline;
  const sumOf = (column: 'total' | 'bad'): number =>
    sum(groups.map((series) => summing(boundaries, series[column])(span)));
  const hints = { countsOnly: true, addsUpTo: { total: sumOf('total'), bad: sumOf('bad') } };
  return { owner, slo, boundaries: withSchedule(slo, [span.start, span.end]), hints };
}
