import { uniqueBy } from '../model/collections';
import type { Labels } from '../model/labels';
import type { Note } from '../model/note';
import { periodSpan } from '../model/period';
import type { Result, Status } from '../model/result';
import type { Slo } from '../model/slo';
import type { Measurements } from '../model/timeline';
import { severityOf } from './alerts';
import { contradiction, silence } from './doubts';
import { type Figures, figuresOf, unknownFigures } from './figures';
import { groupEnded, lateData, lowCoverage, remarksOn } from './notes';
import { readMeasurements } from './read';
import { reasonFor } from './reason';

export interface JudgeOptions {
  /** A period with a smaller share of data is `no_data`. */
  readonly minCoverage?: number;
}

interface Verdict {
  readonly status: Status;
  readonly reason: string;
  readonly notes: readonly (Note | undefined)[];
}

/** One result for each group. The measurements must end at `at` and have the boundaries of `boundariesFor`. */
export function judge(
  slo: Slo,
  measurements: Measurements,
  at: number,
  { minCoverage = 0 }: JudgeOptions = {},
): Result[] {
  const reading = readMeasurements(slo, measurements);
  if ('failure' in reading) return [errorResult(slo, {}, reading.failure, at)];

  const period = periodSpan(slo.period, at);
  const someCarryOn = reading.counters.some((counter) => !silence(slo, counter, at));
  return reading.counters.flatMap((counter) => {
    const conflict = contradiction(slo, counter, period);
    if (conflict) return errorResult(slo, counter.group, conflict, at, counter.notes);

    const figures = figuresOf(slo, counter, at);
    const remarks = [...remarksOn(figures, slo, counter, at), ...counter.notes];
    const silent = silence(slo, counter, at);
    if (silent && someCarryOn) {
      const verdict = verdictOn(figures, slo, undefined, [groupEnded(counter, at), ...remarks]);
      const isBygone = counter.time(period).coveredSeconds === 0 && verdict.status === 'ok';
      return isBygone ? [] : resultOf(slo, counter.group, figures, verdict);
    }
    const doubt = silent ?? lowCoverage(figures.period.coverage, minCoverage);
    const notes = [doubt ?? lateData(slo, counter, at), ...remarks];
    return resultOf(slo, counter.group, figures, verdictOn(figures, slo, doubt, notes));
  });
}

function verdictOn(
  figures: Figures,
  slo: Slo,
  doubt: Note | undefined,
  notes: Verdict['notes'],
): Verdict {
  const status = statusOf(figures, doubt !== undefined);
  const reason = doubt && status === 'no_data' ? doubt.message : reasonFor(status, figures, slo);
  return { status, reason, notes };
}

function statusOf({ alerts, budget }: Figures, isInDoubt: boolean): Status {
  const severity = severityOf(alerts);
  if (severity === 'critical') return 'critical';
  if (budget.remaining !== null && budget.remaining < 0) return 'exhausted';
  if (isInDoubt) return 'no_data';
  return severity === 'warning' ? 'warning' : 'ok';
}

function errorResult(
  slo: Slo,
  group: Labels,
  cause: Note,
  at: number,
  notes: readonly Note[] = [],
): Result {
  const verdict = { status: 'error', reason: cause.message, notes: [cause, ...notes] } as const;
  return resultOf(slo, group, unknownFigures(slo, at), verdict);
}

function resultOf(slo: Slo, group: Labels, figures: Figures, verdict: Verdict): Result {
  const notes = [...verdict.notes.filter((note) => note !== undefined), ...slo.notes];
  return {
    id: slo.id,
    name: slo.name,
    group,
    labels: slo.labels,
    status: verdict.status,
    severity: severityOf(figures.alerts),
    reason: verdict.reason,
    target: slo.target,
    ...figures,
    notes: uniqueBy(notes, ({ code, message }) => `${code} ${message}`),
    location: slo.location,
    notify: slo.notify,
  };
}
