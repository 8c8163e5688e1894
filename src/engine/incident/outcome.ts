/** What the rules would have done over a history, under one target. */
import type { Episode, Outcome } from '../../model/backtest';
import type { Severity, Slo } from '../../model/slo';
import { formatInstant, gapsBetween, mergeSpans, type Span } from '../../model/time';
import { spanOf } from '../../model/timeline';
import { allowedBad, burnRate, remainingBudget, shownCounts } from '../budget';
import type { Counts } from '../counts';
import type { WindowCounter } from '../window-counter';
import { causeOf, type Findings, findingsOf } from './cause';
import { type Firing, replayRules } from './episodes';
import { costOf, summaryOf, type Yardstick } from './history';
import type { Incident } from './incidents';

interface Replay {
  /** When the rules are judged. */
  readonly instants: readonly number[];
  /** As fine as the instants, but from as far back as the first instant's windows reach. */
  readonly boundaries: readonly number[];
  /** The events of each period that lies in the replay, the latest first. */
  readonly periods: readonly Counts[];
}

/** The smallest share of the budget that the usual rules page for. */
const LARGE_SPEND = 0.02;

/** A firing, and the time whose bad events are put down to it. */
interface Explained extends Firing {
  readonly onset: number | null;
  readonly spend: Span;
}

export function outcomeOf(
  slo: Slo,
  counter: WindowCounter,
  { instants, boundaries, periods }: Replay,
): Outcome {
  const { target } = slo;
  const span = spanOf(instants);
  const busy = periods.filter(({ total }) => total > 0);
  const yardstick = {
    target,
    unit: counter.unit,
    budget: busy[0] ? allowedBad(busy[0], target) : 0,
  };
  const findings = findingsOf(target, counter, boundaries);
  const firings = explained(replayRules(slo, counter, instants), findings, span);
  const covered = mergeSpans(firings.map(({ spend }) => spend));
  const left = busy.flatMap((period) => remainingBudget(period, target) ?? []);
  return {
    target,
    remaining: left.length > 0 ? Math.min(...left) : null,
    episodes: firings.map((firing) => episodeOf(firing, counter, span, yardstick)),
    uncaught: missed(findings, covered, span)
      .filter((part) => (burnRate(part, target) ?? 0) > 1)
      .map((part) => summaryOf(part, yardstick))
      .filter(({ cost }) => cost !== null && cost >= LARGE_SPEND),
  };
}

/** When rules flap, each episode takes up where the one before it ended. */
function explained(firings: readonly Firing[], findings: Findings, span: Span): Explained[] {
  const lastEnd = new Map<Severity, number>();
  return firings.map((firing) => {
    const cause = causeOf(firing.trigger, firing.start, findings);
    const earliest = lastEnd.get(firing.trigger.severity) ?? -Infinity;
    const spend = { start: Math.max(cause.start, earliest), end: firing.end ?? span.end };
    lastEnd.set(firing.trigger.severity, spend.end);
    return { ...firing, spend, onset: cause.start >= earliest ? cause.onset : null };
  });
}

function episodeOf(
  firing: Explained,
  counter: WindowCounter,
  span: Span,
  yardstick: Yardstick,
): Episode {
  const { trigger, alerts, start, end, onset, spend } = firing;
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
    cost: costOf(counts.bad, yardstick),
  };
}

/** The parts of incidents that no episode accounts for. `covered` is in order. */
function missed(
  { incidents, counter }: Findings,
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
