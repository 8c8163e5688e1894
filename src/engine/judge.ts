import { uniqueBy } from '../model/collections';
import type { Labels } from '../model/labels';
import type { Note } from '../model/note';
import { periodSpan } from '../model/period';
import type { Result, Status } from '../model/result';
import type { Slo } from '../model/slo';
import type { Evidence } from '../model/timeline';
import { severityOf } from './alerts';
import { contradiction, silence } from './doubts';
import { type Figures, figuresOf, unknownFigures } from './figures';
import { groupEnded, lateData, lowCoverage, remarksOn } from './notes';
import { readEvidence } from './read';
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

/** One result for each group. The evidence must end at `at` and have the cuts of `cutsFor`. */
export function judge(
  slo: Slo,
  evidence: Evidence,
  at: number,
  { minCoverage = 0 }: JudgeOptions = {},
): Result[] {
  const reading = readEvidence(slo, evidence);
  if ('failure' in reading) return [errorResult(slo, {}, reading.failure, at)];

  const period = periodSpan(slo.period, at);
  const someCarryOn = reading.meters.some((meter) => !silence(slo, meter, at));
  return reading.meters.flatMap((meter) => {
    const conflict = contradiction(slo, meter, period);
    if (conflict) return errorResult(slo, meter.group, conflict, at, meter.notes);

    const figures = figuresOf(slo, meter, at);
    const remarks = [...remarksOn(figures, slo, meter, at), ...meter.notes];
    const silent = silence(slo, meter, at);
    if (silent && someCarryOn) {
      const verdict = verdictOn(figures, slo, undefined, [groupEnded(meter, at), ...remarks]);
      const isBygone = meter.time(period).seen === 0 && verdict.status === 'ok';
      return isBygone ? [] : resultOf(slo, meter.group, figures, verdict);
    }
    const doubt = silent ?? lowCoverage(figures.period.coverage, minCoverage);
    const notes = [doubt ?? lateData(slo, meter, at), ...remarks];
    return resultOf(slo, meter.group, figures, verdictOn(figures, slo, doubt, notes));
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
