import { boundariesFor, historySpan, withSchedule } from '../../core/engine/boundaries';
import { summing } from '../../core/engine/counts';
import { judgeCounters } from '../../core/engine/judge';
import { type Counters, countersIn, readMeasurements } from '../../core/engine/read';
import { chunks, groupBy, sum, unique } from '../../core/model/collections';
import { UsageError } from '../../core/model/diagnostic';
import type { Slo } from '../../core/model/slo';
import { byLikeness, listOf } from '../../core/model/text';
import { formatInstant } from '../../core/model/time';
import type { Measurements } from '../../core/model/timeline';
import type { Context } from '../../core/project/context';
import { type Hints, observe } from '../../core/project/observe';
import type { Workspace } from '../../core/project/workspace';
import { inquiryIn } from '../inspect';
import { regrouped } from './breakdown';
import { timedForEach, timeIncidents } from './incidents';
import { ownPeriodsOf } from './own-budget';
import { type ReportedSlo, reportedSlo, sloForPastSpan } from './period';
import { parseReportPeriod } from './period-choice';
import { periodResults, reportBoundaries } from './period-result';
import { compileReport } from './roll-up';
import type { PeriodReport, PeriodResult, ReportOptions } from './types';

/** Hourly counts are large, so they are held for only this many SLOs at a time. */
const SLOS_AT_ONCE = 25;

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
      results.push(...(await reportOn(batch, context, options, timedForEach(slos.length))));
    }
    const hasTeams = results.length > 1 && results.some(({ labels }) => labels.team);
    const rollUp = options.rollUp ?? (hasTeams ? ['team'] : []);
    return compileReport(results, rollUp, formatInstant(context.at));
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

async function reportOn(
  reported: readonly ReportedSlo[],
  context: Context,
  options: ReportOptions,
  mostTimed: number,
): Promise<PeriodResult[]> {
  const [counted, before, ownPeriods] = await Promise.all([
    countEach(
      reported.map((one) => ({ slo: one.slo, boundaries: reportBoundaries(one) })),
      context,
    ),
    countEach(reported.map(periodBefore), context),
    countEach(reported.map(ownPeriodRequest), context),
  ]);
  const recounts = await countEach(
    reported.map((one, i) => recountRequest(one, counted[i]?.measurements, options.by)),
    // Hourly counts for each endpoint would be many times the size of the rest of the ledger.
    { ...context, ledger: undefined },
  );
  const results = reported.map(async (one, i) => {
    const [{ found }, earlier] = [counted[i] as Counted, before[i] as Counted];
    const inquiry = inquiryIn(context);
    const own = ownPeriods[i]?.found;
    if ('failure' in earlier.found)
      inquiry.failed('count the period before', earlier.found.failure);
    if (own && 'failure' in own) inquiry.failed("count the SLO's own period", own.failure);
    const data = {
      found,
      previous: judgeCounters(earlier.slo, earlier.found, one.previous.end),
      own,
      recount: recounts[i],
      timed: await timeIncidents(one.slo, countersIn(found), one.span, inquiry, mostTimed),
      notes: inquiry.notes(),
    };
    return periodResults(one, data, options);
  });
  return (await Promise.all(results)).flat();
}

interface Request {
  readonly slo: Slo;
  readonly boundaries: readonly number[];
  readonly hints?: Hints;
}

type Counted = Request & { readonly measurements: Measurements; readonly found: Counters };

/** The requests must end at one instant. */
async function countEach(
  requests: readonly (Request | undefined)[],
  context: Context,
): Promise<(Counted | undefined)[]> {
  const wanted = requests.filter((request) => request !== undefined);
  const slos = wanted.map(({ slo }) => slo);
  const requestOf = (slo: Slo): Request => wanted[slos.indexOf(slo)] as Request;
  const at = wanted[0]?.boundaries.at(-1) ?? context.at;
  const all = await observe(
    slos,
    (slo) => requestOf(slo).boundaries,
    { ...context, at },
    (slo) => requestOf(slo).hints ?? {},
  );
  return requests.map((request) => {
    const measurements = request && all[slos.indexOf(request.slo)];
    return (
      measurements && {
        ...request,
        measurements,
        found: readMeasurements(request.slo, measurements),
      }
    );
  });
}

function periodBefore({ own, previous }: ReportedSlo): Request {
  const slo = sloForPastSpan(own, previous);
  return { slo, boundaries: boundariesFor(slo, previous.end) };
}

/** Undefined for an SLO whose own period is the report's. */
function ownPeriodRequest({ own, span }: ReportedSlo): Request | undefined {
  const periods = ownPeriodsOf(own.period, span);
  const last = periods.at(-1);
  const edges = [...periods, historySpan(own, span.end)].flatMap(({ start, end }) => [start, end]);
  return last && { slo: sloForPastSpan(own, last), boundaries: withSchedule(own, edges) };
}

/** Counts the SLO once more, as if its spec grouped by the labels to break it down by. */
function recountRequest(
  { slo: whole, span }: ReportedSlo,
  measured: Measurements | undefined,
  by?: readonly string[],
): Request | undefined {
  const slo = regrouped(whole, by);
  if (!slo || measured?.kind !== 'measured' || span.end === span.start) return undefined;
  const { boundaries, groups } = measured.timeline;
  const sumOf = (column: 'total' | 'bad'): number =>
    sum(groups.map((series) => summing(boundaries, series[column])(span)));
  const hints = { countsOnly: true, addsUpTo: { total: sumOf('total'), bad: sumOf('bad') } };
  return { slo, boundaries: withSchedule(slo, [span.start, span.end]), hints };
}
