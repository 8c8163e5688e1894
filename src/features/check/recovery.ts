import { historySpan } from '../../core/engine/boundaries';
import { recoveryBoundaries, recoveryTime } from '../../core/engine/forecast';
import { type Overrides, policyInForce } from '../../core/engine/gate';
import { countersIn, readMeasurements } from '../../core/engine/read';
import { labelsKey } from '../../core/model/labels';
import { formatTarget } from '../../core/model/numbers';
import { wholePeriod } from '../../core/model/period';
import { isBudgetBelow, type Result } from '../../core/model/result';
import { isProjected, type Slo } from '../../core/model/slo';
import { formatInstant, HOUR } from '../../core/model/time';
import type { Measurements } from '../../core/model/timeline';
import type { Context } from '../../core/project/context';
import { observe } from '../../core/project/observe';
import { noteOf } from '../../ui/notes';

/** In a shorter history, one incident can be most of the hours, and so pass for the usual errors. */
const LEAST_HISTORY = 12 * HOUR;

/**
 * Adds `recoversAt` to the results whose budget is below its minimum, which is 0 where the gate has
 * none. It takes hourly counts, so only the SLOs of those results are measured again.
 */
export async function withRecovery(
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
    const cause = 'failure' in own ? ` ${noteOf(own.failure).message}` : '';
    const time = isProjected(slo)
      ? wholePeriod(slo.period, at).end
      : counter && recoveryTime(slo, counter, at, minimumOf(result));
    if (time) return { ...result, budget: { ...result.budget, recoversAt: formatInstant(time) } };
    const message = !counter
      ? `When the budget comes back is unknown, because its hourly counts could not be read.${cause}`
      : counter.time(historySpan(slo, at)).coveredSeconds < LEAST_HISTORY
        ? 'When the budget comes back is unknown: there is too little history to tell the usual errors from an incident.'
        : `Waiting will not bring the budget back to ${formatTarget(minimumOf(result))}: the usual errors alone spend too much.`;
    return { ...result, notes: [...result.notes, { code: 'no_recovery', message }] };
  });
}
