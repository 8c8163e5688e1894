import type { Waiver } from '../model/policy';
import {
  type CheckReport,
  EXIT,
  type GatedReport,
  type GatedResult,
  type GatePolicy,
  isBudgetBelow,
  missingDataNote,
  type OtherReading,
  type Outcome,
  type Result,
} from '../model/result';

export const DEFAULT_POLICY: GatePolicy = { failOn: 'critical', minBudget: 0, onNoData: 'fail' };

/** What one run sets for every SLO. It wins over their own policies. */
export type Overrides = Partial<GatePolicy>;

/** The exit code. No results are no evidence, so they give 3. */
export function gate(results: readonly Result[], overrides: Overrides = {}): number {
  return EXIT[overallOutcome(results.map((result) => gateResult(result, overrides)))];
}

/** The report, with what the gate makes of each result and of them all. */
export function applyGate(report: CheckReport, overrides: Overrides, waiver?: Waiver): GatedReport {
  const { results: judged, ...head } = report;
  const results = judged.map((one) => gateResult(waiver ? { ...one, waiver } : one, overrides));
  const { failOn = 'critical', minBudget = 0, onNoData = 'fail' } = overrides;
  const outcome = overallOutcome(results);
  return { ...head, gate: { outcome, failOn, minBudget, onNoData }, results };
}

/** One result under the policy that is in force for it. */
export function gateResult(judged: Result, overrides: Overrides): GatedResult {
  const result = resolveUncertainty(judged, overrides);
  const policy = policyInForce(result, overrides);
  const isBreach = result.status !== 'error' && fails(readingOf(result), policy);
  const waived = isBreach && result.waiver !== undefined;
  const isUnknown = result.status === 'error' || (policy.onNoData === 'fail' && lacksData(result));
  const otherwise = isUnknown ? 'unknown' : 'passed';
  const outcome = isBreach && !waived ? 'failed' : otherwise;
  return { ...result, gate: policy, outcome, waived };
}

/**
 * Each setting comes from the run, else from the SLO's policy, else from the defaults. `never` also
 * turns off the minimum budget, unless the policy says `never` and the run sets a minimum.
 */
export function policyInForce({ policy }: Pick<Result, 'policy'>, run: Overrides): GatePolicy {
  const failOn = run.failOn ?? policy?.failOn ?? DEFAULT_POLICY.failOn;
  const own = failOn === 'never' ? 'off' : (policy?.minBudget ?? DEFAULT_POLICY.minBudget);
  const minBudget = run.failOn === 'never' ? 'off' : (run.minBudget ?? own);
  return { failOn, minBudget, onNoData: run.onNoData ?? DEFAULT_POLICY.onNoData };
}

/**
 * Uncertain counts make the status `error` when their other reading would change whether there is
 * a breach, and leave the status of the likelier reading when not. That depends on the policy, so a
 * result that was resolved under one policy can be resolved again under another.
 */
export function resolveUncertainty(result: Result, overrides: Overrides): Result {
  if (result.uncertainty === undefined) return result;
  const { code, message, likelier, otherReadings } = result.uncertainty;
  const policy = policyInForce(result, overrides);
  const isBreach = fails(readingOf(result), policy);
  if (otherReadings.every((other) => fails(other, policy) === isBreach)) {
    return { ...result, ...likelier };
  }
  const others = result.notes.filter((note) => note.message !== message);
  const notes = [{ code, message }, ...others];
  return { ...result, status: 'error', reason: message, notes };
}

/** A known failure wins over not knowing. */
export function overallOutcome(results: readonly Pick<GatedResult, 'outcome'>[]): Outcome {
  const outcomes = results.map(({ outcome }) => outcome);
  if (outcomes.includes('failed')) return 'failed';
  return outcomes.length === 0 || outcomes.includes('unknown') ? 'unknown' : 'passed';
}

function readingOf({ severity, budget }: Result): OtherReading {
  return { severity, ...budget };
}

function fails(reading: OtherReading, { failOn, minBudget }: GatePolicy): boolean {
  const { severity } = reading;
  if (failOn !== 'never' && (severity === 'critical' || severity === failOn)) return true;
  return minBudget !== 'off' && isBudgetBelow(reading, minBudget);
}

function lacksData(result: Result): boolean {
  const { status } = result;
  const outranksNoData = status === 'critical' || status === 'exhausted';
  return outranksNoData ? missingDataNote(result) !== undefined : status === 'no_data';
}
