import { boundariesFor } from '../../core/engine/boundaries';
import { applyGate } from '../../core/engine/gate';
import { pendingBoundaries, waitingRules, withPending } from '../../core/engine/pending';
import { countersIn, readMeasurements } from '../../core/engine/read';
import type { Note } from '../../core/model/note';
import type { CheckReport, GatedReport, Result } from '../../core/model/result';
import type { Slo } from '../../core/model/slo';
import { formatInstant } from '../../core/model/time';
import type { Measurements } from '../../core/model/timeline';
import type { Context } from '../../core/project/context';
import { judge, type JudgeOptions } from '../../core/project/judge';
import { observe } from '../../core/project/observe';
import { waiverForRun } from '../../core/project/policy';
import type { Workspace } from '../../core/project/workspace';
import { withRecovery } from './recovery';
import type { CheckOptions } from './types';

export async function check(
  workspace: Workspace,
  slos: readonly Slo[],
  options: CheckOptions = {},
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
  const judged = slos.map((slo, i) =>
    markPending(
      slo,
      measurements[i] ? judge(slo, measurements[i], at, { ...options, policy, timezone }) : [],
      context,
    ),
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
