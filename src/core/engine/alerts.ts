import { formatDuration } from '../model/duration';
import { denoise } from '../model/numbers';
import { filledDetails } from '../model/paging';
import { type AlertResult, loudestOf, type Result } from '../model/result';
import type { AlertRule, Slo } from '../model/slo';
import { lastSpan, MINUTE } from '../model/time';
import { burnRate, errorRatio } from './budget';
import type { Counts } from './counts';
import { countWindow, type WindowCounter } from './window-counter';

type Objective = Pick<Slo, 'target' | 'minimumEvents'>;

type RuleState = Pick<AlertResult, 'value' | 'shortValue' | 'firing' | 'heldBack'>;

/** An error ratio below this share of a threshold cannot be rounded up to it. */
const ROUNDING_MARGIN = 0.999;

/** The state of a rule that nothing could be measured for. */
const UNKNOWN: RuleState = { value: null, shortValue: null, firing: false, heldBack: false };

/** The timeline behind `counter` needs boundaries at `at` and where the rule's windows begin. */
export function ruleState(
  slo: Objective,
  counter: WindowCounter,
  rule: AlertRule,
  at: number,
): RuleState {
  if (rule.kind === 'immediate') {
    const value = counter.occurrences(rule, lastSpan(rule.window, at));
    return { ...UNKNOWN, value, firing: value > 0 };
  }
  const long = countWindow(counter, rule.window, at);
  const shortWindow = shortWindowOf(rule);
  const value = rule.kind === 'burn_rate' ? burnRate(long, slo.target) : errorRatio(long);
  const shortValue =
    shortWindow === null ? null : burnRate(countShortWindow(counter, shortWindow, at), slo.target);
  // A short window without events cannot show recovery, so the long one decides alone.
  const isMet = value !== null && reaches(value, rule) && reaches(shortValue ?? value, rule);
  const isTooFew = counter.unit !== 'ratio' && denoise(long.total) < slo.minimumEvents;
  if (firesForOutage(rule, counter, at))
    return { value, shortValue, firing: true, heldBack: false };
  return { value, shortValue, firing: isMet && !isTooFew, heldBack: isMet && isTooFew };
}

/** Longer than a restart takes. */
const OUTAGE_FIRES_AFTER = 2 * MINUTE;

/**
 * Under a loose target or with little traffic, the charge for an outage takes long to reach a
 * threshold. A service that is down pages anyway. A composite's members page for themselves.
 */
export function firesForOutage(
  rule: AlertRule,
  { outages, members }: WindowCounter,
  at: number,
): boolean {
  if (rule.severity !== 'critical' || rule.kind === 'immediate' || members.length > 0) return false;
  return outages.some(
    ({ charged, start, end }) => charged && start + OUTAGE_FIRES_AFTER <= at && at <= end,
  );
}

/**
 * With samples ten minutes apart, a window of five is empty half of the time, and its alert would
 * come back each time. So it reaches back, a window at a time, to the growth between the last two.
 */
function countShortWindow(counter: WindowCounter, window: number, at: number): Counts {
  // `increase()` needs both samples inside its range.
  const reach = sampleIntervalOf(counter) * (counter.unit === 'events' ? 1 : 2);
  let counts = countWindow(counter, window, at);
  for (let length = window; counts.total === 0 && length < reach; length += window) {
    counts = countWindow(counter, length + window, at);
  }
  return counts;
}

function sampleIntervalOf({ sampleInterval = 0, members }: WindowCounter): number {
  return Math.max(sampleInterval, ...members.map(({ counter }) => sampleIntervalOf(counter)));
}

/** As `ruleState(…).firing`, for a replay. It skips the slow rounding far below the threshold. */
export function isFiring(
  slo: Objective,
  counter: WindowCounter,
  rule: AlertRule,
  at: number,
): boolean {
  if (rule.kind !== 'immediate' && !firesForOutage(rule, counter, at)) {
    const { total, bad } = countWindow(counter, rule.window, at);
    const ratio = rule.kind === 'burn_rate' ? rule.threshold * (1 - slo.target) : rule.threshold;
    if (bad < ROUNDING_MARGIN * ratio * total) return false;
  }
  return ruleState(slo, counter, rule, at).firing;
}

export function alertsAt(slo: Slo, counter: WindowCounter | undefined, at: number): AlertResult[] {
  return slo.alerts.map((rule) =>
    alertResult(rule, counter ? ruleState(slo, counter, rule, at) : UNKNOWN),
  );
}

export function alertResult(rule: AlertRule, state: RuleState): AlertResult {
  const shortWindow = shortWindowOf(rule);
  return {
    kind: rule.kind,
    severity: rule.severity,
    window: formatDuration(rule.window),
    shortWindow: shortWindow === null ? null : formatDuration(shortWindow),
    threshold: rule.kind === 'immediate' ? 1 : denoise(rule.threshold),
    ...state,
    ...(rule.kind === 'immediate' && { condition: rule.condition }),
    notify: rule.notify,
    ...(rule.holdFor ? { for: formatDuration(rule.holdFor) } : {}),
    ...filledDetails({ ...rule, labels: rule.routing }, {}),
  };
}

export function severityOf(alerts: readonly AlertResult[]): Result['severity'] {
  return loudestOf(alerts)?.severity ?? 'none';
}

function reaches(value: number, rule: Exclude<AlertRule, { kind: 'immediate' }>): boolean {
  const threshold = denoise(rule.threshold);
  if (rule.kind === 'burn_rate' && rule.strict) return value > threshold;
  return value > 0 && value >= threshold;
}

function shortWindowOf(rule: AlertRule): number | null {
  return rule.kind === 'burn_rate' ? rule.shortWindow : null;
}
