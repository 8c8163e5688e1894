import type { GatePolicy, Outcome } from '../model/gate';
import { EXIT, type Result } from '../model/result';

export const DEFAULT_POLICY: GatePolicy = { failOn: 'critical', minBudget: 0, onNoData: 'fail' };

/** `critical` and `exhausted` outrank `no_data`, and then only these notes tell of it. */
const MISSING_DATA = ['no_data', 'stale', 'low_coverage'];

/** The exit code. A known failure wins over not knowing. */
export function gate(results: readonly Result[], policy: Partial<GatePolicy> = {}): number {
  const outcomes = results.map((result) => outcomeOf(result, { ...DEFAULT_POLICY, ...policy }));
  if (outcomes.includes('failed')) return EXIT.failed;
  return outcomes.includes('unknown') ? EXIT.unknown : EXIT.passed;
}

export function outcomeOf(result: Result, policy: GatePolicy): Outcome {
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
