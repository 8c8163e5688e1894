/** How the inspected SLO stands, and the counter of the part that was asked about. */
import { withSchedule } from '../../core/engine/boundaries';
import { DEFAULT_POLICY } from '../../core/engine/gate';
import { judgeCounters } from '../../core/engine/judge';
import { type Counters, countersIn, readMeasurements } from '../../core/engine/read';
import type { WindowCounter } from '../../core/engine/window-counter';
import { unique, uniqueBy } from '../../core/model/collections';
import { UsageError } from '../../core/model/diagnostic';
import { describeMatchers } from '../../core/model/indicator';
import { type Labels, labelsKey, labelValue } from '../../core/model/labels';
import type { Note } from '../../core/model/note';
import { type Result, STATUSES } from '../../core/model/result';
import type { Slo } from '../../core/model/slo';
import { byLikeness, listOf } from '../../core/model/text';
import type { Span } from '../../core/model/time';
import type { Measurements } from '../../core/model/timeline';
import type { Context } from '../../core/project/context';
import { observe } from '../../core/project/observe';
import { QueryError } from '../../core/prometheus/api';
import { meets } from '../../core/promql/match';
import { type LabelFilter, narrowedSlo } from '../../core/promql/narrow';
import { inspectBoundaries, type View } from './spans';

/** One group of an SLO, narrowed by the conditions that do not pick a group. */
export interface InspectedSlo {
  readonly slo: Slo;
  readonly conditions: readonly LabelFilter[];
  /** All the events of the group, which make up its budget. */
  readonly whole: WindowCounter;
  /** Those that meet the conditions. */
  readonly part: WindowCounter;
  /** As `part`, for every group that meets the conditions. */
  readonly peers: readonly WindowCounter[];
}

interface Measured {
  /** The worst group that meets the conditions comes first. */
  readonly results: readonly [Result, ...Result[]];
  /** Absent when there is nothing to look into. The first result says why, or else the `notes`. */
  readonly inspected?: InspectedSlo;
  readonly notes?: readonly Note[];
}

/** `inspect` has no gate, so uncertain counts get their note but never the status `error`. */
const NO_GATE = { ...DEFAULT_POLICY, failOn: 'never' } as const;

export async function measureInspected(
  slo: Slo,
  where: readonly LabelFilter[],
  view: View,
  context: Context,
): Promise<Measured> {
  const boundaries = inspectBoundaries(slo, view);
  const all = await count(slo, boundaries, context);
  const judged = judgeCounters(slo, all, view.end, { policy: NO_GATE, timezone: context.timezone });
  const results = chosenFirst(slo, mostUrgentFirst(judged), where);
  const { group, status } = results[0];
  const wholes = countersIn(all);
  const whole = counterOf(wholes, group);
  if (whole === undefined || status === 'error') return { results };

  const conditions = where.filter(({ label }) => !Object.hasOwn(group, label));
  const found =
    conditions.length > 0
      ? await count(narrowedSlo(slo, conditions), boundaries, { ...context, ledger: undefined })
      : all;
  const part = counterOf(countersIn(found), group);
  if (part === undefined) return { results, notes: [whyMissing(found, conditions)] };
  const peers = countersIn(found).filter((counter) => fits(counter.group, where));
  return { results, inspected: { slo, conditions, whole, part, peers } };
}

/** The inspected `part` again, between other boundaries, if it has data. `what` it is for names a failure. */
export async function measurePart(
  { slo, conditions, part }: Pick<InspectedSlo, 'slo' | 'conditions' | 'part'>,
  boundaries: readonly number[],
  context: Inquiry,
  what: string,
): Promise<WindowCounter | undefined> {
  const narrow = narrowedSlo(slo, conditions, part.group);
  const found = await count(narrow, withSchedule(slo, boundaries), context, false);
  return 'failure' in found
    ? context.failed(what, found.failure)
    : counterOf(found.counters, part.group);
}

/** Counts the groups or members again, to compare them over a span whose edges were found later. */
export async function recountedOver(
  span: Span,
  inspected: InspectedSlo,
  context: Inquiry,
): Promise<InspectedSlo> {
  const { slo, conditions, peers } = inspected;
  if (peers.length < 2 && inspected.part.members.length === 0) return inspected;
  const boundaries = withSchedule(slo, [span.start, span.end]);
  const found = await count(narrowedSlo(slo, conditions), boundaries, context);
  if ('failure' in found) context.failed('count where the errors are to the minute', found.failure);
  const part = counterOf(countersIn(found), inspected.part.group);
  const keys = new Set(peers.map(({ group }) => labelsKey(group)));
  const again = countersIn(found).filter(({ group }) => keys.has(labelsKey(group)));
  return part ? { ...inspected, part, peers: again } : inspected;
}

async function count(
  slo: Slo,
  boundaries: readonly number[],
  context: Context,
  chargesOutages = true,
): Promise<Counters> {
  const [measurements] = await observe([slo], () => boundaries, context);
  return readMeasurements(slo, measurements as Measurements, { chargesOutages });
}

function counterOf(counters: readonly WindowCounter[], group: Labels): WindowCounter | undefined {
  const key = labelsKey(group);
  return counters.find((counter) => labelsKey(counter.group) === key && hasSamples(counter));
}

/** A composite that is narrowed to one member's pod has no samples of the others. */
function hasSamples({ lastSeen, members }: WindowCounter): boolean {
  return lastSeen !== null || members.some(({ counter }) => hasSamples(counter));
}

function fits(group: Labels, where: readonly LabelFilter[]): boolean {
  return where.every((one) => !Object.hasOwn(group, one.label) || meets(group, one));
}

function chosenFirst(
  slo: Slo,
  results: Result[],
  where: readonly LabelFilter[],
): Measured['results'] {
  const chosen = results.find(({ group }) => fits(group, where));
  if (chosen) return [chosen, ...results.filter((result) => result !== chosen)];
  const hints = where.flatMap(({ label, value }) => {
    const values = unique(results.map(({ group }) => labelValue(group, label))).filter(Boolean);
    return values.length > 0
      ? ` For ${label}, it has ${listOf(byLikeness(value, values), 8)}.`
      : [];
  });
  throw new UsageError(`${slo.id} has no group with ${describeMatchers(where)}.${hints.join('')}`);
}

function whyMissing(found: Counters, conditions: readonly LabelFilter[]): Note {
  if ('failure' in found) return found.failure;
  const diagnosis = found.counters[0]?.notes.find(({ code }) => code === 'no_data');
  const lead = `Nothing matches ${describeMatchers(conditions)}.`;
  return { code: 'no_data', message: diagnosis ? `${lead} ${diagnosis.message}` : lead };
}

/**
 * The context for side questions, such as what changed. A query that fails costs only its own part of
 * the answer, and leaves a note, so that the part is not taken for empty.
 */
export interface Inquiry extends Context {
  /** `what` completes "Could not …". Anything but a failed query is thrown again. */
  readonly failed: (what: string, cause: unknown, code?: Note['code']) => undefined;
  readonly notes: () => Note[];
}

/** The ledger is left out, since these counts are unlikely to be asked for again. */
export function inquiryIn(context: Context): Inquiry {
  const notes: Note[] = [];
  return {
    ...context,
    ledger: undefined,
    notes: () =>
      uniqueBy(notes, ({ message }) => message).sort((a, b) => a.message.localeCompare(b.message)),
    failed: (what, cause, code = 'unanswered'): undefined => {
      if (cause instanceof Error && !(cause instanceof QueryError)) throw cause;
      const failure = cause instanceof QueryError ? cause.note : (cause as Note);
      // A server that says it keeps no such old samples has answered.
      if (failure.code === 'outside_retention') return;
      notes.push({ code, message: `Could not ${what}. ${failure.message}` });
    },
  };
}

/** A group that pages comes before one that is only overspent, and the fastest burn first. */
function mostUrgentFirst(results: readonly Result[]): Result[] {
  const urgency = ({ severity }: Result): number =>
    ['none', 'warning', 'critical'].indexOf(severity);
  const burn = ({ windows }: Result): number =>
    windows.find(({ window }) => window === '1h')?.burnRate ?? 0;
  return results.toSorted(
    (a, b) =>
      urgency(b) - urgency(a) ||
      STATUSES.indexOf(a.status) - STATUSES.indexOf(b.status) ||
      burn(b) - burn(a),
  );
}
