import {
  type CheckReport,
  EXIT,
  type GatedReport,
  type GatedResult,
  type GatePolicy,
  missingDataNote,
  type OtherReading,
  type Outcome,
  type Result,
} from '../model/result';

export const DEFAULT_POLICY: GatePolicy = { failOn: 'critical', minBudget: 0, onNoData: 'fail' };

/** The exit code. No results are no evidence, so they give 3. */
export function gate(results: readonly Result[], policy: Partial<GatePolicy> = {}): number {
  const {
    failOn = DEFAULT_POLICY.failOn,
    minBudget = DEFAULT_POLICY.minBudget,
    onNoData = DEFAULT_POLICY.onNoData,
  } = policy;
  return EXIT[overall(results.map((one) => gateResult(one, { failOn, minBudget, onNoData })))];
}

/** The report, with what the gate makes of each result and of them all. */
export function applyGate(report: CheckReport, policy: GatePolicy): GatedReport {
  const { results: judged, ...head } = report;
  const results = judged.map((result) => gateResult(result, policy));
  return { ...head, gate: { outcome: overall(results), ...policy }, results };
}

/** One result under the policy that is in force for it. */
export function gateResult(judged: Result, policy: GatePolicy): GatedResult {
  const result = resolveUncertainty(judged, policy);
  return { ...result, outcome: outcomeOf(result, policy) };
}

/**
 * Uncertain counts make the status `error` when their other reading would change whether the gate
 * fails, and leave the status of the likelier reading when not. That depends on the policy, so a
 * result that was resolved under one policy can be resolved again under another.
 */
export function resolveUncertainty(result: Result, policy: GatePolicy): Result {
  const { uncertainty, severity, budget } = result;
  if (uncertainty === undefined) return result;
  const { message, likelier, otherReadings } = uncertainty;
  const isFailing = fails({ severity, remaining: budget.remaining }, policy);
  if (otherReadings.every((other) => fails(other, policy) === isFailing)) {
    return { ...result, ...likelier };
  }
  const others = result.notes.filter((note) => note.message !== message);
  const notes = [{ code: 'uncertain_counts', message } as const, ...others];
  return { ...result, status: 'error', reason: message, notes };
}

/** A known failure wins over not knowing. */
function overall(results: readonly GatedResult[]): Outcome {
  const outcomes = results.map(({ outcome }) => outcome);
  if (outcomes.includes('failed')) return 'failed';
  return outcomes.length === 0 || outcomes.includes('unknown') ? 'unknown' : 'passed';
}

function outcomeOf(result: Result, policy: GatePolicy): Outcome {
  const { status, severity, budget } = result;
  if (status === 'error') return 'unknown';
  if (fails({ severity, remaining: budget.remaining }, policy)) return 'failed';
  return policy.onNoData === 'fail' && lacksData(result) ? 'unknown' : 'passed';
}

function fails({ severity, remaining }: OtherReading, { failOn, minBudget }: GatePolicy): boolean {
  if (failOn === 'never') return false;
  if (severity === 'critical' || severity === failOn) return true;
  return minBudget !== 'off' && remaining !== null && remaining < minBudget;
}

function lacksData(result: Result): boolean {
  const { status } = result;
  const outranksNoData = status === 'critical' || status === 'exhausted';
  return outranksNoData ? missingDataNote(result) !== undefined : status === 'no_data';
}
