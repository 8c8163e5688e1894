import {
  type CheckReport,
  EXIT,
  type GatedReport,
  type GatePolicy,
  type Outcome,
  type Result,
} from '../model/result';

/** `critical` and `exhausted` outrank `no_data`, and then only these notes tell of it. */
const MISSING_DATA = ['no_data', 'stale', 'low_coverage'];

/** The exit code. */
export function gate(results: readonly Result[], policy: Partial<GatePolicy> = {}): number {
  const { failOn = 'critical', minBudget = 0, onNoData = 'fail' } = policy;
  return EXIT[overall(results.map((one) => outcomeOf(one, { failOn, minBudget, onNoData })))];
}

/** The report, with what the gate makes of each result and of them all. */
export function applyGate(report: CheckReport, policy: GatePolicy): GatedReport {
  const { results: judged, ...head } = report;
  const results = judged.map((result) => ({ ...result, outcome: outcomeOf(result, policy) }));
  const outcome = overall(results.map((result) => result.outcome));
  return { ...head, gate: { outcome, ...policy }, results };
}

/** A known failure wins over not knowing. */
function overall(outcomes: readonly Outcome[]): Outcome {
  if (outcomes.includes('failed')) return 'failed';
  return outcomes.includes('unknown') ? 'unknown' : 'passed';
}

function outcomeOf(result: Result, policy: GatePolicy): Outcome {
  if (fails(result, policy)) return 'failed';
  if (result.status === 'error') return 'unknown';
  return policy.onNoData === 'fail' && lacksData(result) ? 'unknown' : 'passed';
}

function fails({ severity, budget }: Result, { failOn, minBudget }: GatePolicy): boolean {
  if (failOn === 'never') return false;
  if (severity === 'critical' || severity === failOn) return true;
  return minBudget !== 'off' && budget.remaining !== null && budget.remaining < minBudget;
}

function lacksData({ status, notes }: Result): boolean {
  if (status !== 'critical' && status !== 'exhausted') return status === 'no_data';
  return notes.some(({ code }) => MISSING_DATA.includes(code));
}
