import { historySpan, withSchedule } from '../../core/engine/boundaries';
import { countersIn, readMeasurements } from '../../core/engine/read';
import { periodSpan } from '../../core/model/period';
import type { Slo } from '../../core/model/slo';
import type { Span } from '../../core/model/time';
import type { Context } from '../../core/project/context';
import { observe } from '../../core/project/observe';
import type { EvaluationOptions } from '../../core/project/options';
import type { Workspace } from '../../core/project/workspace';
import { burnDownBoundaries, burnDownOf } from './period-result';
import type { Trend } from './types';

const MOST_POINTS = 30;

/** A coarse burn-down of each group that can be measured, for about the cost of a check. */
export function trends(
  workspace: Workspace,
  slos: readonly Slo[],
  options: EvaluationOptions = {},
): Promise<Trend[]> {
  return workspace.evaluate(slos, options, (context) => measureTrends(slos, context));
}

async function measureTrends(slos: readonly Slo[], context: Context): Promise<Trend[]> {
  const periodOf = (slo: Slo): Span => periodSpan(slo.period, context.at);
  const boundariesOf = (slo: Slo): number[] =>
    withSchedule(slo, [
      historySpan(slo, context.at).start,
      ...burnDownBoundaries(periodOf(slo), MOST_POINTS),
    ]);
  const measurements = await observe(slos, boundariesOf, context);
  return slos.flatMap((slo, i) => {
    const counters = measurements[i] ? countersIn(readMeasurements(slo, measurements[i])) : [];
    return counters.map((counter) => ({
      id: slo.id,
      group: counter.group,
      burnDown: burnDownOf(slo, counter, periodOf(slo), MOST_POINTS),
    }));
  });
}
