/** What a repository says about an SLO's gate: its policy and its waivers. */
import { formatTarget } from './numbers';
import { secondsOf, type Span } from './time';

/** Shares are fractions. What is left out has its default, and a flag wins over what is set. */
export interface Policy {
  /** `never` also turns off `minBudget`. */
  readonly failOn?: 'critical' | 'warning' | 'never';
  readonly minBudget?: number | 'off';
  /** A period with a smaller share of data is `no_data`. */
  readonly minCoverage?: number;
  /** With less of the budget left, the status is at least `warning`. */
  readonly warnBudget?: number | 'off';
}

/** Opens the gate for a breach. This is also its JSON form. */
export interface Waiver {
  readonly reason: string;
  /** Null when it has no start. */
  readonly from: string | null;
  /** The first instant at which it no longer holds. Null for one that is given for a single run. */
  readonly until: string | null;
  readonly approvedBy: string | null;
}

/** The waivers of an SLO that hold at some time in the span, the one that lasts longest first. */
export function waiversIn(
  { waivers = [] }: { readonly waivers?: readonly Waiver[] },
  { start, end }: Span,
): Waiver[] {
  const expiry = ({ until }: Waiver): number => (until === null ? Infinity : secondsOf(until));
  return waivers
    .filter((waiver) => expiry(waiver) > start && (!waiver.from || secondsOf(waiver.from) <= end))
    .sort((a, b) => expiry(b) - expiry(a));
}

/** What a policy sets, as it is written: `min_budget: 20%`. */
export function policyLines(policy: Policy = {}): string[] {
  return Object.entries(policy).map(([name, value]: [string, string | number]) => {
    const key = name.replace(/[A-Z]/, (letter) => `_${letter.toLowerCase()}`);
    return `${key}: ${typeof value === 'number' ? formatTarget(value) : value}`;
  });
}
