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
    // Each SLO names a chosen period in its own time zone.
    const inUtc = choice.period && slos[0] && reportedSlo(slos[0], choice, context.at, 'UTC');
    return compileReport(results, rollUp, formatInstant(context.at), inUtc?.title);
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
    const requestOf = (slo: Slo): Request => {
      const points = burnDownBoundaries(periodOf(slo), TREND_POINTS);
      const { start } = historySpan(slo, context.at);
      return { slo, boundaries: withSchedule(slo, [start, ...points]) };
    };
    return [...(await countEach(slos, requestOf, context)).values()].flatMap(({ slo, found }) => {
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
  const [counted, before, ownPeriods] = await Promise.all([
    countEach(batch, (one) => ({ slo: one.slo, boundaries: reportBoundaries(one) }), context),
    countEach(batch, periodBefore, context),
    countEach(batch, ownPeriodRequest, context),
  ]);
  const recountOf = (one: ReportedSlo): Request | undefined =>
    recountRequest(one, counted.get(one)?.measurements, options.by);
  // Hourly counts for each endpoint would be many times the size of the rest of the ledger.
  const recounts = await countEach(batch, recountOf, { ...context, ledger: undefined });
  const results = [...counted].map(async ([owner, { found }]) => {
    const [earlier, own, recount] = [before, ownPeriods, recounts].map((all) => all.get(owner));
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
  readonly slo: Slo;
  readonly boundaries: readonly number[];
  readonly hints?: Hints;
}

type Counted = Request & { readonly measurements: Measurements; readonly found: Counters };

/** Counts the request of each item that has one. The requests must end at one instant. */
async function countEach<Item>(
  items: readonly Item[],
  requestOf: (item: Item) => Request | undefined,
  context: Context,
): Promise<Map<Item, Counted>> {
  const requests = items.flatMap((item) => {
    const request = requestOf(item);
    return request ? { ...request, item } : [];
  });
  const bySlo = new Map(requests.map((request) => [request.slo, request]));
  const all = await observe(
    requests.map(({ slo }) => slo),
    (slo) => bySlo.get(slo)?.boundaries ?? [],
    { ...context, at: requests[0]?.boundaries.at(-1) ?? context.at, runAt: context.at },
    (slo) => bySlo.get(slo)?.hints ?? {},
  );
  const counted = requests.map(({ item, ...request }, i): [Item, Counted] => {
    const measurements = all[i] as Measurements;
    return [item, { ...request, measurements, found: readMeasurements(request.slo, measurements) }];
  });
  return new Map(counted);
}

function periodBefore({ own, previous }: ReportedSlo): Request {
  const slo = sloForPastSpan(own, previous);
  return { slo, boundaries: boundariesFor(slo, previous.end) };
}

/** None for an SLO whose own period is the report's. */
function ownPeriodRequest({ own, span }: ReportedSlo): Request | undefined {
  const periods = ownPeriodsOf(own.period, span);
  const last = periods.at(-1);
  const edges = [...periods, historySpan(own, span.end)].flatMap(({ start, end }) => [start, end]);
  return last && { slo: sloForPastSpan(own, last), boundaries: withSchedule(own, edges) };
}

/** Counts the SLO once more, as if its spec grouped by the labels to break it down by. */
function recountRequest(
  { slo: whole, span }: ReportedSlo,
  measurements?: Measurements,
  by?: readonly string[],
): Request | undefined {
  const slo = regrouped(whole, by);
  if (!slo || measurements?.kind !== 'measured' || span.end === span.start) return undefined;
  const { boundaries, groups } = measurements.timeline;
  const sumOf = (column: 'total' | 'bad'): number =>
    sum(groups.map((series) => summing(boundaries, series[column])(span)));
  const hints = { countsOnly: true, addsUpTo: { total: sumOf('total'), bad: sumOf('bad') } };
  return { slo, boundaries: withSchedule(slo, [span.start, span.end]), hints };
}
