/** What the rules would have done over a history, under one target. */
import { alertResult, isFiring, ruleState } from '../../core/engine/alerts';
import {
  allowedBad,
  burnRate,
  costOf,
  type PeriodBudget,
  remainingBudget,
  shownCounts,
} from '../../core/engine/budget';
import type { Counts } from '../../core/engine/counts';
import { causeOf } from '../../core/engine/incident-cause';
import {
  type Incident,
  type IncidentScan,
  notableIncidents,
  scanIncidents,
  summaryOf,
} from '../../core/engine/incidents';
import type { WindowCounter } from '../../core/engine/window-counter';
import type { AlertResult } from '../../core/model/result';
import type { AlertRule, Severity, Slo } from '../../core/model/slo';
import { formatInstant, gapsBetween, mergeSpans, type Span } from '../../core/model/time';
import { spanOf } from '../../core/model/timeline';
import type { Episode, TargetReplay } from './types';

interface Replay {
  /** When the rules are judged. */
  readonly instants: readonly number[];
  /** As fine as the instants, but from as far back as the first instant's windows reach. */
  readonly boundaries: readonly number[];
  /** The events of each period that lies in the replay, the latest first. */
  readonly periods: readonly Counts[];
}

/** A firing, and the time whose bad events are put down to it. */
interface AttributedFiring extends Firing, Pick<Incident, 'onset' | 'outage'> {
  readonly spend: Span;
}

export function replayTarget(
  slo: Slo,
  counter: WindowCounter,
  { instants, boundaries, periods }: Replay,
): TargetReplay {
  const { target } = slo;
  const span = spanOf(instants);
  const busy = periods.filter(({ total }) => total > 0);
  const budget = {
    target,
    unit: counter.unit,
    allowed: busy[0] ? allowedBad(busy[0], target) : 0,
  };
  const scan = scanIncidents(target, counter, boundaries);
  const firings = attributed(replayRules(slo, counter, instants), scan, span);
  const covered = mergeSpans(firings.map(({ spend }) => spend));
  const left = busy.flatMap((period) => remainingBudget(period, target) ?? []);
  return {
    target,
    remaining: left.length > 0 ? Math.min(...left) : null,
    episodes: firings.map((firing) => episodeOf(firing, counter, span, budget)),
    uncaught: notableIncidents(uncaughtParts(scan, covered, span), budget)
      .filter((part) => (burnRate(part, target) ?? 0) > 1)
      .sort((a, b) => a.start - b.start)
      .map((part) => summaryOf(part, budget)),
  };
}

/** When rules flap, each episode takes up where the one before it ended. */
function attributed(
  firings: readonly Firing[],
  scan: IncidentScan,
  span: Span,
): AttributedFiring[] {
  const lastEnd = new Map<Severity, number>();
  return firings.map((firing) => {
    const cause = causeOf(firing.trigger, firing.start, scan);
    const earliest = lastEnd.get(firing.trigger.severity) ?? -Infinity;
    const spend = { start: Math.max(cause.start, earliest), end: firing.end ?? span.end };
    lastEnd.set(firing.trigger.severity, spend.end);
    return {
      ...firing,
      spend,
      outage: cause.outage,
      onset: cause.start >= earliest ? cause.onset : null,
    };
  });
}

function episodeOf(
  firing: AttributedFiring,
  counter: WindowCounter,
  span: Span,
  budget: PeriodBudget,
): Episode {
  const { trigger, alerts, start, end, onset, spend, outage } = firing;
  const counts = counter.count(spend);
  // A rule that fires at the first instant may have fired long before.
  const isDetectionKnown = onset !== null && start > span.start;
  return {
    severity: trigger.severity,
    start: formatInstant(start),
    end: end === null ? null : formatInstant(end),
    durationSeconds: spend.end - start,
    rules: [...alerts.values()],
    onset: onset === null ? null : formatInstant(onset),
    detectionSeconds: isDetectionKnown ? Math.max(0, start - onset) : null,
    bad: shownCounts(counts, counter.unit).bad,
    cost: costOf(counts.bad, budget),
    charged: counter.charged(spend),
    outage,
  };
}

/** The parts of incidents that no episode accounts for. `covered` is in order. */
function uncaughtParts(
  { incidents, counter }: IncidentScan,
  covered: readonly Span[],
  span: Span,
): Incident[] {
  const quiet = gapsBetween(covered, span);
  return incidents.flatMap((incident) =>
    quiet.flatMap((gap) => {
      const start = Math.max(gap.start, incident.start, span.start);
      const end = Math.min(gap.end, incident.end);
      if (end <= start) return [];
      const onset = start === incident.start ? incident.onset : null;
      const ongoing = incident.ongoing && end === incident.end;
      return { start, end, ...counter.count({ start, end }), onset, ongoing };
    }),
  );
}

/** The instants in a row at which some rule of one severity fired. */
interface Firing {
  /** The rule that fired first. */
  readonly trigger: AlertRule;
  readonly start: number;
  /** The first instant at which none fired. Null when that has not come. */
  readonly end: number | null;
  /** Each rule that took part, as it stood when it first did. */
  readonly alerts: Map<AlertRule, AlertResult>;
}

const SEVERITIES: readonly Severity[] = ['critical', 'warning'];

/** Judges the rules at each instant, as a check would have. Earliest first. */
function replayRules(slo: Slo, counter: WindowCounter, instants: readonly number[]): Firing[] {
  const firings = SEVERITIES.flatMap((severity) => {
    const rules = slo.alerts.filter((rule) => rule.severity === severity);
    const ended: Firing[] = [];
    let open: Firing | undefined;
    for (const at of instants) {
      const firing = rules.filter((rule) => isFiring(slo, counter, rule, at));
      for (const rule of firing) {
        open ??= { trigger: rule, start: at, end: null, alerts: new Map() };
        if (open.alerts.has(rule)) continue;
        open.alerts.set(rule, alertResult(rule, ruleState(slo, counter, rule, at)));
      }
      if (firing.length > 0 || open === undefined) continue;
      ended.push({ ...open, end: at });
      open = undefined;
    }
    return open === undefined ? ended : [...ended, open];
  });
  return firings.sort((a, b) => a.start - b.start);
}
