import { boundariesFor, historySpan, withSchedule } from '../../core/engine/boundaries';
import { expectedTraffic, remainingBudget } from '../../core/engine/budget';
import { badShare, sumCounts } from '../../core/engine/counts';
import { applyGate, type Overrides, policyInForce } from '../../core/engine/gate';
import { judge, type JudgeOptions } from '../../core/engine/judge';
import { pendingBoundaries, waitingRules, withPending } from '../../core/engine/pending';
import { countersIn, readMeasurements } from '../../core/engine/read';
import type { WindowCounter } from '../../core/engine/window-counter';
import { chunks } from '../../core/model/collections';
import { labelsKey } from '../../core/model/labels';
import type { Note } from '../../core/model/note';
import { formatTarget } from '../../core/model/numbers';
import { periodSpan, wholePeriod } from '../../core/model/period';
import {
  type CheckReport,
  type GatedReport,
  isBudgetBelow,
  type Result,
} from '../../core/model/result';
import { isProjected, type Slo } from '../../core/model/slo';
import { formatInstant, HOUR, type Span } from '../../core/model/time';
import { gridBoundaries, intervalsOf, type Measurements } from '../../core/model/timeline';
import type { Context } from '../../core/project/context';
import { observe } from '../../core/project/observe';
import { waiverForRun } from '../../core/project/policy';
import type { Workspace } from '../../core/project/workspace';
import type { CheckOptions } from './types';

export async function check(
  workspace: Workspace,
  slos: readonly Slo[],
  options: CheckOptions & Pick<Context, 'fingerprintCache'> = {},
): Promise<GatedReport> {
  const { failOn, minBudget, onNoData, minCoverage, waive } = options;
  const policy = { failOn, minBudget, onNoData };
  const waiver = waive === undefined ? undefined : waiverForRun(waive);
  const report = await workspace.evaluate(slos, options, (context) =>
    judgeSlos(slos, context, { minCoverage, policy }),
  );
  return applyGate(report, policy, waiver);
}

/** Judges every SLO at the context's instant. A failure is a result too, so this has them all. */
export async function judgeSlos(
  slos: readonly Slo[],
  context: Context,
  { policy = {}, ...options }: JudgeOptions = {},
): Promise<CheckReport> {
  const { at, timezone } = context;
  const measurements = await observe(slos, (slo) => boundariesFor(slo, at), context);
  const how = { ...options, policy, timezone };
  const judged = slos.map((slo, i) =>
    markPending(slo, judge(slo, measurements[i] as Measurements, at, how), context),
  );
  const results = await withRecovery((await Promise.all(judged)).flat(), slos, policy, context);
  return { schemaVersion: 1, evaluatedAt: formatInstant(at), results };
}

/** Looking back through a `for` takes further queries, so it is done only while its rule fires. */
async function markPending(slo: Slo, results: Result[], context: Context): Promise<Result[]> {
  const rules = waitingRules(slo, results);
  if (rules.length === 0) return results;
  const { at } = context;
  const [earlier] = await observe([slo], () => pendingBoundaries(slo, rules, at), context);
  const found = readMeasurements(slo, earlier as Measurements);
  const lead = 'How long the alert has fired is unknown, so its "for" is not waited for.';
  const notes: Note[] =
    'failure' in found ? [{ code: 'unanswered', message: `${lead} ${found.failure.message}` }] : [];
  return results
    .map((result) => withPending(result, slo, countersIn(found), at))
    .map((one) => ({ ...one, notes: [...one.notes, ...notes] }));
}

/** In a shorter history, one incident can be most of the hours, and so pass for the usual errors. */
const LEAST_HISTORY = 12 * HOUR;

/** The usual error ratio is the median of this many parts of the history: days, in a month. */
const PARTS = 30;

/**
 * Adds `recoversAt` to the results whose budget is below its minimum, which is 0 where the gate has
 * none. It takes hourly counts, so only the SLOs of those results are measured again.
 */
async function withRecovery(
  results: readonly Result[],
  slos: readonly Slo[],
  overrides: Overrides,
  context: Context,
): Promise<Result[]> {
  const { at } = context;
  const minimumOf = (result: Result): number => {
    const { minBudget } = policyInForce(result, overrides);
    return minBudget === 'off' ? 0 : minBudget;
  };
  const isLow = (result: Result): boolean =>
    result.status !== 'error' && isBudgetBelow(result.budget, minimumOf(result));
  const lowIds = new Set(results.filter(isLow).map(({ id }) => id));
  const low = slos.filter(({ id }) => lowIds.has(id));
  // A projected budget only falls, so it comes back with the next period.
  const hourly = low
    .filter((slo) => !isProjected(slo))
    .map((slo) => ({ ...slo, alerts: [], categories: [] }));
  const measured = await observe(hourly, (slo) => recoveryBoundaries(slo, at), context);
  const found = new Map(
    hourly.map((slo, i) => [slo.id, readMeasurements(slo, measured[i] as Measurements)]),
  );

  return results.map((result) => {
    const slo = isLow(result) && low.find(({ id }) => id === result.id);
    if (!slo) return result;
    const own = found.get(slo.id) ?? { counters: [] };
    const counter = countersIn(own).find(
      ({ group }) => labelsKey(group) === labelsKey(result.group),
    );
    const cause = 'failure' in own ? ` ${own.failure.message}` : '';
    const time = isProjected(slo)
      ? wholePeriod(slo.period, at).end
      : counter && recoveryTime(slo, counter, at, minimumOf(result));
    if (time) return { ...result, budget: { ...result.budget, recoversAt: formatInstant(time) } };
    const message = counter
      ? whyNoRecovery(counter, historySpan(slo, at), minimumOf(result))
      : `When the budget comes back is unknown, because its hourly counts could not be read.${cause}`;
    return { ...result, notes: [...result.notes, { code: 'no_recovery', message }] };
  });
}

function whyNoRecovery(counter: WindowCounter, history: Span, minimum: number): string {
  return counter.time(history).coveredSeconds < LEAST_HISTORY
    ? 'When the budget comes back is unknown: there is too little history to tell the usual errors from an incident.'
    : `Waiting will not bring the budget back to ${formatTarget(minimum)}: the usual errors alone spend too much.`;
}

/** What `recoveryTime` needs: every hour of the history. */
function recoveryBoundaries(slo: Slo, at: number): number[] {
  const hours = gridBoundaries(historySpan(slo, at), HOUR);
  return withSchedule(slo, [...hours, periodSpan(slo.period, at).start]);
}

/**
 * The first hour at which the budget is back at `least`, if traffic keeps its mean and errors
 * return to their usual ratio. Null when that ratio is itself too high for a rolling period. A
 * calendar period recovers at its end at the latest.
 */
function recoveryTime(slo: Slo, counter: WindowCounter, at: number, least: number): number | null {
  const { period, target } = slo;
  const isRolling = period.kind === 'rolling';
  const end = isRolling ? at + period.length : wholePeriod(period, at).end;
  // A rolling period is tried at the times when its start is at a boundary of the counter.
  const times = isRolling
    ? gridBoundaries(periodSpan(period, at), HOUR).map((start) => start + period.length)
    : gridBoundaries({ start: at, end }, HOUR).slice(0, -1);
  const trafficUntil = expectedTraffic(slo, counter, { start: at, end });
  const ratio = usualErrorRatio(counter, historySpan(slo, at));
  const { start } = periodSpan(period, at);
  const hasRecovered = (time: number): boolean => {
    const kept = counter.count({ start: isRolling ? time - period.length : start, end: at });
    const total = trafficUntil(time);
    const counts = sumCounts([kept, { total, bad: total * ratio }]);
    return (remainingBudget(counts, target) ?? 1) >= least;
  };
  return times.find(hasRecovered) ?? (isRolling ? null : end);
}

/** A median, so that the incident that spent the budget does not count as usual. */
function usualErrorRatio(counter: WindowCounter, history: Span): number {
  const hours = intervalsOf(gridBoundaries(history, HOUR))
    .map(counter.count)
    .filter(({ total }) => total > 0);
  const parts = chunks(hours, Math.ceil(hours.length / PARTS) || 1);
  const ratios = parts.map((part) => badShare(sumCounts(part))).sort((a, b) => a - b);
  return ratios[Math.floor((ratios.length - 1) / 2)] ?? 0;
}
