import { boundariesFor, withSchedule } from '../../core/engine/boundaries';
import { summing } from '../../core/engine/counts';
import { type Counters, countersIn, readMeasurements } from '../../core/engine/read';
import { groupBy, sum, unique } from '../../core/model/collections';
import { UsageError } from '../../core/model/diagnostic';
import { labelsKey } from '../../core/model/labels';
import { filledPaging } from '../../core/model/paging';
import { waiversIn } from '../../core/model/policy';
import type { Result } from '../../core/model/result';
import type { Slo } from '../../core/model/slo';
import { byLikeness, listOf } from '../../core/model/text';
import { formatInstant, type Span } from '../../core/model/time';
import { type Measurements, sortedBoundaries, spanOf } from '../../core/model/timeline';
import type { Context } from '../../core/project/context';
import { judge, judgeCounters, type JudgeOptions } from '../../core/project/judge';
import { type Hints, observe } from '../../core/project/observe';
import type { Workspace } from '../../core/project/workspace';
import { notesOf } from '../../ui/notes';
import {
  labelBreakdowns,
  NO_COUNTERS,
  ownBreakdowns,
  type Recount,
  regrouped,
  withOwnCosts,
} from './breakdown';
import { compressed } from './compressed-result';
import { type TimedIncidents, timeIncidents, worstIncidents } from './incidents';
import { ownBudgetOf, ownPeriodsOf } from './own-budget';
import {
  type PeriodChoice,
  type ReportPeriod,
  reportPeriodOf,
  sloForPastSpan,
  sloForPeriod,
} from './period';
import { parseReportPeriod } from './period-options';
import {
  burnDownOf,
  comparePeriods,
  daysIn,
  maintenanceIn,
  reportBoundaries,
  verdictOf,
} from './review';
import { compileReport } from './roll-up';
import type { ReportOptions } from './types';
import type { PeriodReport, PeriodResult } from './types';
import { describeVerdict, periodTitle } from './view/words';

interface ReportRequest extends JudgeOptions {
  readonly period?: PeriodChoice;
  /** The labels of the series to break the budget down by. By default, the usual ones. */
  readonly by?: readonly string[];
  /** The labels of the results to roll up by. By default `team`, where specs have it. */
  readonly rollUp?: readonly string[];
}

interface ReportedSlo {
  readonly own: Slo;
  /** With the report's period in place of its own. */
  readonly slo: Slo;
  readonly period: ReportPeriod;
}

/** Hourly counts by endpoint are large, so they are held for only about this many results at a time. */
const RESULTS_AT_ONCE = 50;

/** Beyond this many results, their days and burn-downs are kept compressed until they are read. */
const MOST_PLAIN_RESULTS = 20;

/** How each SLO did over a period. Throws a `UsageError` for one that has not begun. */
export function report(
  workspace: Workspace,
  slos: readonly Slo[],
  options: ReportOptions = {},
): Promise<PeriodReport> {
  return workspace.evaluate(slos, options, (context) =>
    reportOn(slos, context, { ...options, period: parseReportPeriod(options, context) }),
  );
}

async function reportOn(
  slos: readonly Slo[],
  context: Context,
  options: ReportRequest = {},
): Promise<PeriodReport> {
  checkRollUp(options.rollUp ?? [], slos);
  const reported = slos.map((slo) => {
    const period = reportPeriodOf(
      options.period ?? { kind: 'current' },
      slo.period,
      context.at,
      context.timezone,
    );
    if (period.span.start > context.at) {
      throw new UsageError(`${periodTitle(period.period, period.whole)} has not begun yet.`);
    }
    return { own: slo, slo: sloForPeriod(slo, period), period };
  });
  const results: PeriodResult[] = [];
  // An SLO's groups are known only once it is counted, so it is taken to have as many as the largest yet.
  let mostGroups = 0;
  while (reported.length > 0) {
    let load = 0;
    const last = reported.findIndex(({ slo }) => {
      return (load += slo.groupBy.length > 0 ? mostGroups || Infinity : 1) >= RESULTS_AT_ONCE;
    });
    const batch = reported.splice(0, last + 1 || reported.length);
    for (const [i, own] of (await reportBatch(batch, context, options)).entries()) {
      if (batch[i]?.slo.groupBy.length) mostGroups = Math.max(mostGroups, own.length);
      for (const result of own)
        results.push(results.length < MOST_PLAIN_RESULTS ? result : compressed(result));
    }
  }
  const hasTeams = results.length > 1 && results.some(({ labels }) => labels.team);
  const rollUp = options.rollUp ?? (hasTeams ? ['team'] : []);
  return compileReport(results, rollUp, formatInstant(context.at));
}

/** The results of each SLO. */
async function reportBatch(
  reported: readonly ReportedSlo[],
  context: Context,
  options: ReportRequest,
): Promise<PeriodResult[][]> {
  const measuring = observeEach(
    reported.map(({ own, slo, period: { span, timezone } }) => {
      const resets = ownPeriodsOf(own.period, span).map(({ end }) => end);
      return {
        slo,
        boundaries: sortedBoundaries([...reportBoundaries(slo, span, timezone), ...resets]),
      };
    }),
    context,
  );
  const [measured, previous, recounts, ownCounters, timed] = await Promise.all([
    measuring,
    judgePrevious(reported, context),
    measuring.then((own) => recountEach(reported, own, context, options.by)),
    countOwnPeriods(reported, context),
    measuring.then((own) => Promise.all(reported.map((one) => timeEach(one, own, context)))),
  ]);
  return reported.map(({ own, slo, period }, i) => {
    const measurements = measured.get(slo);
    if (measurements === undefined) return [];
    const data = { measurements, previous: previous[i] ?? [], recount: recounts[i] };
    const counters = ownCounters[i];
    return periodResults(
      slo,
      period,
      { ...data, timed: timed[i], own: counters && { slo: own, counters } },
      options,
    );
  });
}

interface PeriodData {
  readonly measurements: Measurements;
  /** What a check says of the period before. */
  readonly previous: readonly Result[];
  readonly recount?: Recount;
  readonly timed?: TimedIncidents;
  /** The SLO as it is written and its counts, when the report's period is not its own. */
  readonly own?: { readonly slo: Slo; readonly counters: Counters };
}

/** One result for each group of an SLO from `sloForPeriod`. The figures are those of a check. */
export function periodResults(
  slo: Slo,
  reported: ReportPeriod,
  { measurements, previous, recount, own, timed }: PeriodData,
  { minCoverage }: JudgeOptions,
): PeriodResult[] {
  const { span, whole, period, timezone, isCurrent } = reported;
  const found = readMeasurements(slo, measurements);
  const [counters, earlier] = [byGroup(countersIn(found)), byGroup(previous)];
  const breakDown = labelBreakdowns(slo, recount, span);
  const title = periodTitle(period, whole);
  const ownCounters = byGroup(own ? countersIn(own.counters) : []);
  const ownFailures = own && 'failure' in own.counters ? [own.counters.failure] : [];
  const maintenance = maintenanceIn(slo, span);
  return judgeCounters(slo, found, span.end, { minCoverage, timezone }).map((result) => {
    const key = labelsKey(result.group);
    const counter = result.sli === null ? undefined : counters.get(key);
    const { breakdowns = [], findings = [] } = counter ? breakDown(counter) : {};
    const { ownBudget, price } = own
      ? ownBudgetOf(own.slo, span, { counter, own: ownCounters.get(key) })
      : {};
    const verdict = verdictOf(result);
    const { reason, notes } = describeVerdict(verdict, result, { title, isCurrent, ownBudget });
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
        timezone,
        inProgress: span.end < whole.end,
        coverage: result.period.coverage,
        gaps: result.period.gaps,
      },
      unit: result.unit,
      total: result.total,
      bad: result.bad,
      sli: result.sli,
      budget: { remaining, allowedBad, minutes },
      ownBudget,
      maintenance,
      waivers: waiversIn(slo, span),
      unadjusted: result.unadjusted,
      categories: result.categories,
      members: result.members,
      notes: [...notes, ...notesOf([...findings, ...(counter ? ownFailures : [])])],
      fromLedger: result.fromLedger,
      notify: result.notify,
      ...filledPaging(result),
      ...comparePeriods(result, earlier.get(key)),
      days: counter ? daysIn(slo, counter, reported, price) : [],
      burnDown: counter ? burnDownOf(slo, counter, span) : [],
      incidents: counter ? worstIncidents(slo, counter, span, { price, timed }) : [],
      breakdowns: (counter ? [...ownBreakdowns(slo, counter, span), ...breakdowns] : []).map(
        (one) => (ownBudget ? withOwnCosts(one, ownBudget) : one),
      ),
    };
  });
}

function byGroup<T extends Pick<Result, 'group'>>(items: readonly T[]): Map<string, T> {
  return new Map(items.map((item) => [labelsKey(item.group), item]));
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

function timeEach(
  { slo, period }: ReportedSlo,
  measured: ReadonlyMap<Slo, Measurements | undefined>,
  context: Context,
): Promise<TimedIncidents> {
  const own = measured.get(slo);
  const counters = own ? countersIn(readMeasurements(slo, own)) : [];
  return timeIncidents(slo, counters, period.span, context);
}

async function judgePrevious(
  reported: readonly ReportedSlo[],
  context: Context,
): Promise<Result[][]> {
  const requests = reported.map(({ slo: own, period: { previous } }) => {
    const slo = sloForPastSpan(own, previous);
    return { slo, boundaries: boundariesFor(slo, previous.end) };
  });
  const measurements = await observeEach(requests, context);
  return requests.map(({ slo, boundaries }) => {
    const own = measurements.get(slo);
    return own ? judge(slo, own, spanOf(boundaries).end) : [];
  });
}

/** Undefined for an SLO whose own period is the report's. */
async function countOwnPeriods(
  reported: readonly ReportedSlo[],
  context: Context,
): Promise<(Counters | undefined)[]> {
  const requests = reported.map(({ own, period: { span } }) => {
    const periods = ownPeriodsOf(own.period, span);
    const last = periods.at(-1);
    const edges = periods.flatMap(({ start, end }) => [start, end]);
    return last && { slo: sloForPastSpan(own, last), boundaries: withSchedule(own, edges) };
  });
  const measurements = await observeEach(
    requests.filter((request) => request !== undefined),
    context,
  );
  return requests.map((request) => {
    const own = request && measurements.get(request.slo);
    return own && readMeasurements(request.slo, own);
  });
}

/** Periods end at different instants. Those that end together share their queries. */
async function observeEach(
  requests: readonly {
    readonly slo: Slo;
    readonly boundaries: readonly number[];
    readonly hints?: Hints;
  }[],
  context: Context,
): Promise<Map<Slo, Measurements | undefined>> {
  const bySlo = new Map(requests.map((request) => [request.slo, request]));
  const batches = [...groupBy(requests, ({ boundaries }) => spanOf(boundaries).end)].map(
    async ([at, batch]) => {
      const slos = batch.map(({ slo }) => slo);
      const measurements = await observe(
        slos,
        (slo) => bySlo.get(slo)?.boundaries ?? [],
        { ...context, at },
        (slo) => bySlo.get(slo)?.hints ?? {},
      );
      return slos.map((slo, i) => [slo, measurements[i]] as const);
    },
  );
  return new Map((await Promise.all(batches)).flat());
}

/** Counts each SLO once more, as if its spec grouped by the labels to break it down by. */
async function recountEach(
  reported: readonly ReportedSlo[],
  measured: ReadonlyMap<Slo, Measurements | undefined>,
  context: Context,
  named: readonly string[] | undefined,
): Promise<(Recount | undefined)[]> {
  const requests = reported.map(({ slo: own, period: { span } }) => {
    const slo = span.end > span.start ? regrouped(own, named) : undefined;
    const hints = { countsOnly: true, addsUpTo: eventsIn(measured.get(own), span) };
    return slo && { slo, boundaries: withSchedule(slo, [span.start, span.end]), hints };
  });
  // Hourly counts for each endpoint would be many times the size of the rest of the ledger.
  const measurements = await observeEach(
    requests.filter((request) => request !== undefined),
    { ...context, ledger: undefined },
  );
  const isNamed = named !== undefined;
  return requests.map((request) => {
    const own = request && measurements.get(request.slo);
    if (own) return { labels: request.slo.groupBy, isNamed, measurements: own };
    return named && { labels: named, isNamed, measurements: NO_COUNTERS };
  });
}

/** All that was counted in a span, maintenance included. */
function eventsIn(measurements: Measurements | undefined, span: Span): Hints['addsUpTo'] {
  if (measurements?.kind !== 'measured') return undefined;
  const { boundaries, groups } = measurements.timeline;
  const sumOf = (column: 'total' | 'bad'): number =>
    sum(groups.map((series) => summing(boundaries, series[column])(span)));
  return { total: sumOf('total'), bad: sumOf('bad') };
}
