/** What the rules would have done over a history, under one target. */
import { alertResult, isFiring, ruleState } from '../../core/engine/alerts';
import { windowsOf } from '../../core/engine/boundaries';
import {
  allowedBad,
  burnRate,
  costOf,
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
import { entryOf } from '../../core/model/collections';
import type { AlertResult } from '../../core/model/result';
import type { AlertRule, Severity, Slo } from '../../core/model/slo';
import {
  clipSpans,
  floorTo,
  formatInstant,
  mergeSpans,
  MINUTE,
  type Span,
  subtractSpans,
} from '../../core/model/time';
import { gridBoundaries } from '../../core/model/timeline';
import type { Episode, TargetReplay } from './types';

/** How often the rules are judged. */
export const RESOLUTION = 5 * MINUTE;

/** The replay, and before it what the windows of its first instant hold. */
export function reachOf(slo: Slo, { start, end }: Span): Span {
  return { start: floorTo(start - Math.max(...windowsOf(slo)), RESOLUTION), end };
}

/** `periods` has the events of each period that lies in the span, the latest first. */
export function replayTarget(
  slo: Slo,
  counter: WindowCounter,
  span: Span,
  periods: readonly Counts[],
): TargetReplay {
  const [{ target }, { unit }] = [slo, counter];
  const busy = periods.filter(({ total }) => total > 0);
  const budget = { target, unit, allowed: busy[0] ? allowedBad(busy[0], target) : 0 };
  const scan = scanIncidents(target, counter, gridBoundaries(reachOf(slo, span), RESOLUTION));
  const spends: (Span & { severity: Severity })[] = [];
  const episodes = replayRules(slo, counter, span).map(
    ({ trigger, alerts, start, end }): Episode => {
      const [{ severity }, cause] = [trigger, causeOf(trigger, start, scan)];
      // When rules flap, each episode takes up where the one before it ended.
      const earliest = spends.findLast((one) => one.severity === severity)?.end ?? -Infinity;
      const spend = { severity, start: Math.max(cause.start, earliest), end: end ?? span.end };
      spends.push(spend);
      // A step's counts cannot tell a late start from a gentle one, so the onset is the step's start.
      const onset = cause.onset !== null && cause.start >= earliest ? cause.start : null;
      const counts = counter.count(spend);
      return {
        severity,
        start: formatInstant(start),
        end: end === null ? null : formatInstant(end),
        durationSeconds: spend.end - start,
        rules: [...alerts.values()],
        onset: onset === null ? null : formatInstant(onset),
        // A rule that fires at the first instant may have fired long before.
        detectionSeconds: onset !== null && start > span.start ? Math.max(0, start - onset) : null,
        bad: shownCounts(counts, unit).bad,
        cost: costOf(counts.bad, budget),
        charged: counter.charged(spend),
        outage: cause.outage,
      };
    },
  );
  const quiet = subtractSpans([span], mergeSpans(spends));
  const left = busy.flatMap((period) => remainingBudget(period, target) ?? []);
  return {
    target,
    remaining: left.length > 0 ? Math.min(...left) : null,
    episodes,
    uncaught: notableIncidents(partsWithin(quiet, scan), budget)
      .filter((part) => (burnRate(part, target) ?? 0) > 1)
      .sort((a, b) => a.start - b.start)
      .map((part) => summaryOf(part, budget)),
  };
}

function partsWithin(spans: readonly Span[], { incidents, counter }: IncidentScan): Incident[] {
  return incidents.flatMap((incident) =>
    clipSpans(spans, incident).map((part) => ({
      ...part,
      ...counter.count(part),
      onset: null,
      ongoing: incident.ongoing && part.end === incident.end,
    })),
  );
}

/** The instants in a row at which some rule of one severity fired. */
interface Firing {
  /** The rule that fired first. */
  readonly trigger: AlertRule;
  readonly start: number;
  /** The first instant at which none fired. Null when that has not come. */
  end: number | null;
  /** Each rule that took part, as it stood when it first did. */
  readonly alerts: Map<AlertRule, AlertResult>;
}

/** Judges the rules at each instant, as a check would have. Earliest first. */
function replayRules(slo: Slo, counter: WindowCounter, span: Span): Firing[] {
  const firings: Firing[] = [];
  for (const severity of ['critical', 'warning']) {
    const rules = slo.alerts.filter((rule) => rule.severity === severity);
    let last: Firing | undefined;
    for (const at of gridBoundaries(span, RESOLUTION)) {
      const firing = rules.filter((rule) => isFiring(slo, counter, rule, at));
      if (last && firing.length === 0) last.end ??= at;
      for (const rule of firing) {
        if (last?.end !== null)
          firings.push((last = { trigger: rule, start: at, end: null, alerts: new Map() }));
        entryOf(last.alerts, rule, () => alertResult(rule, ruleState(slo, counter, rule, at)));
      }
    }
  }
  return firings.sort((a, b) => a.start - b.start);
}
