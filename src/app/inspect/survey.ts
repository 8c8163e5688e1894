/** The first look: how the SLO stands, and the counter of the part that was asked about. */
import { withSchedule } from '../../engine/boundaries';
import { mostUrgentFirst } from '../../engine/incident/parts';
import { surveyBoundaries, type View } from '../../engine/incident/view';
import { judge } from '../../engine/judge';
import type { WindowCounter } from '../../engine/window-counter';
import { readMeasurements, type Reading } from '../../engine/read';
import { unique } from '../../model/collections';
import { UsageError } from '../../model/diagnostic';
import { describeMatchers } from '../../model/indicator';
import { type Labels, labelsKey, labelValue } from '../../model/labels';
import type { Note } from '../../model/note';
import type { Result } from '../../model/result';
import type { Slo } from '../../model/slo';
import { byLikeness, listOf } from '../../model/text';
import type { Measurements } from '../../model/timeline';
import type { Context } from '../context';
import { observe } from '../observe';
import { type Condition, meets, narrowedSlo } from './narrow';

/** One group of an SLO, narrowed by the conditions that do not pick a group. */
export interface Subject {
  readonly slo: Slo;
  readonly conditions: readonly Condition[];
  readonly whole: WindowCounter;
  readonly part: WindowCounter;
  /** As `part`, for every group that meets the conditions. */
  readonly peers: readonly WindowCounter[];
}

type Survey = {
  /** The worst group that meets the conditions comes first. */
  readonly results: readonly [Result, ...Result[]];
} & ({ readonly subject: Subject } | { readonly subject?: undefined; readonly notes: Note[] });

export async function survey(
  slo: Slo,
  where: readonly Condition[],
  view: View,
  context: Context,
): Promise<Survey> {
  const boundaries = surveyBoundaries(slo, view);
  const measurements = await observeOne(slo, boundaries, context);
  const results = chosenFirst(slo, mostUrgentFirst(judge(slo, measurements, view.end)), where);
  const { group, status } = results[0];
  const wholes = countersOf(readMeasurements(slo, measurements));
  const whole = counterOf(wholes, group);
  if (whole === undefined || status === 'error') return { results, notes: [] };

  const conditions = where.filter(({ label }) => !Object.hasOwn(group, label));
  const reading =
    conditions.length > 0 ? await read(slo, conditions, boundaries, context) : { counters: wholes };
  const part = counterOf(countersOf(reading), group);
  if (part === undefined) return { results, notes: [whyMissing(reading, conditions)] };
  const peers = countersOf(reading).filter((counter) => fits(counter.group, where));
  return { results, subject: { slo, conditions, whole, part, peers } };
}

/** The subject's `part` again, between other boundaries. Undefined when it has no data there. */
export async function measurePart(
  { slo, conditions, part }: Subject,
  boundaries: readonly number[],
  context: Context,
): Promise<WindowCounter | undefined> {
  return counterOf(
    countersOf(await read(slo, conditions, withSchedule(slo, boundaries), context)),
    part.group,
  );
}

/** A passing question is not worth a place in the ledger. */
async function read(
  slo: Slo,
  conditions: readonly Condition[],
  boundaries: readonly number[],
  context: Context,
): Promise<Reading> {
  const narrow = narrowedSlo(slo, conditions);
  return readMeasurements(
    narrow,
    await observeOne(narrow, boundaries, { ...context, ledger: undefined }),
  );
}

async function observeOne(
  slo: Slo,
  boundaries: readonly number[],
  context: Context,
): Promise<Measurements> {
  const [measurements] = await observe([slo], () => boundaries, context);
  return measurements as Measurements;
}

function countersOf(reading: Reading): readonly WindowCounter[] {
  return 'counters' in reading ? reading.counters : [];
}

function counterOf(counters: readonly WindowCounter[], group: Labels): WindowCounter | undefined {
  const key = labelsKey(group);
  return counters.find((counter) => labelsKey(counter.group) === key && hasSamples(counter));
}

/** A composite that is narrowed to one member's pod has no samples of the others. */
function hasSamples({ lastSeen, members }: WindowCounter): boolean {
  return lastSeen !== null || members.some(({ counter }) => hasSamples(counter));
}

function fits(group: Labels, where: readonly Condition[]): boolean {
  return where.every((one) => !Object.hasOwn(group, one.label) || meets(group, one));
}

function chosenFirst(slo: Slo, results: Result[], where: readonly Condition[]): Survey['results'] {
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

function whyMissing(reading: Reading, conditions: readonly Condition[]): Note {
  if ('failure' in reading) return reading.failure;
  const told = reading.counters[0]?.notes.find(({ code }) => code === 'no_data')?.message;
  const message = `Nothing matches ${describeMatchers(conditions)}. ${told ?? ''}`.trim();
  return { code: 'no_data', message };
}
