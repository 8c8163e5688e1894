/** Where the bad events cluster: among groups or members first, then among the series within. */
import { breakDown, findContributors, type SeriesTally } from '../../engine/incident/contributors';
import { groupTallies, MEMBER_LABEL, memberTallies } from '../../engine/incident/parts';
import { pooled, ratioOf } from '../../engine/incident/tally';
import { tellingLabels } from '../../engine/incident/telling-labels';
import type { Counts } from '../../engine/counts';
import { withSchedule } from '../../engine/boundaries';
import type { WindowCounter } from '../../engine/window-counter';
import { readMeasurements } from '../../engine/read';
import { unique } from '../../model/collections';
import { type MeasurableIndicator, type Term, unsliced } from '../../model/indicator';
import type { Contributor } from '../../model/inspection';
import { describeLabels, labelValue } from '../../model/labels';
import type { Note } from '../../model/note';
import type { Slo } from '../../model/slo';
import { closest, listOf } from '../../model/text';
import { HOUR, type Span } from '../../model/time';
import { seriesBySeries } from '../../promql/native';
import type { Context } from '../context';
import { measureFor } from '../observe';
import { narrowedSlo } from './narrow';
import type { Subject } from './survey';

interface Culprits {
  readonly contributors: readonly Contributor[];
  readonly labels: readonly string[];
  readonly breakdown: readonly Contributor[];
  readonly notes: readonly Note[];
}

interface Question {
  readonly span: Span;
  /** Without any, every label that can tell something is tried. */
  readonly by: readonly string[];
  readonly context: Context;
}

const NONE: Culprits = { contributors: [], labels: [], breakdown: [], notes: [] };

export async function findCulprits(subject: Subject, question: Question): Promise<Culprits> {
  const { slo, conditions, part, peers } = subject;
  const groupLabels = Object.keys(part.group);
  // Asking by a label of the groups is asking about them all.
  const isAcross = question.by.some((label) => groupLabels.includes(label));
  const narrow = narrowedSlo(slo, conditions, isAcross ? {} : part.group);
  const inner = await within(narrow, part, question);
  if (question.by.length > 0 || peers.length < 2) return inner;

  const groups = groupTallies(peers, question.span);
  const standing = findContributors(groups, groupLabels);
  const isOwn = standing.some(({ label, value }) => labelValue(part.group, label) === value);
  if (!isOwn) return inner;
  const own = part.countAsMeasured(question.span);
  return nested({ contributors: standing, labels: groupLabels }, inner, own, pooled(groups));
}

async function within(slo: Slo, counter: WindowCounter, question: Question): Promise<Culprits> {
  const { indicator } = slo;
  if (indicator.kind === 'unsupported') return NONE;
  if (indicator.kind !== 'composite') {
    const counted = unsliced(indicator);
    return amongSeries(slo, apart(counted, slo), question);
  }
  const members = memberTallies(indicator.method, counter, question.span);
  const labels = [MEMBER_LABEL];
  const contributors = findContributors(members, labels);
  if (question.by.includes(MEMBER_LABEL)) {
    return { contributors, labels, breakdown: breakDown(members, labels), notes: [] };
  }
  const worst = members.reduce((a, b) => (b.bad > a.bad ? b : a));
  const index = members.indexOf(worst);
  const [member, measured] = [indicator.members[index], counter.members[index]];
  const inner = member && measured ? await within(member.slo, measured.counter, question) : NONE;
  return nested({ contributors, labels }, inner, worst, pooled(members));
}

/** The terms of a native histogram are queries that add its series up. */
function apart(indicator: MeasurableIndicator, { groupBy }: Slo): MeasurableIndicator {
  if (indicator.kind !== 'events' || !indicator.histogram?.native) return indicator;
  const each = (term: Term): Term => (term.kind === 'query' ? seriesBySeries(term, groupBy) : term);
  return { ...indicator, bad: indicator.bad.map(each), total: indicator.total.map(each) };
}

/** What was found within one part, with its shares taken of the whole. */
function nested(
  outer: Pick<Culprits, 'contributors' | 'labels'>,
  inner: Culprits,
  part: Counts,
  all: Counts,
): Culprits {
  const ofAll = (one: Contributor): Contributor => ({
    ...one,
    share: one.share * ratioOf({ total: all.bad, bad: part.bad }),
    trafficShare: one.trafficShare * ratioOf({ total: all.total, bad: part.total }),
  });
  return {
    contributors: [...outer.contributors, ...inner.contributors.map(ofAll)],
    labels: unique([...outer.labels, ...inner.labels]),
    breakdown: inner.breakdown.map(ofAll),
    notes: inner.notes,
  };
}

async function amongSeries(
  slo: Slo,
  indicator: MeasurableIndicator,
  { span, by, context }: Question,
): Promise<Culprits> {
  const withLeadIn = { start: span.start - HOUR, end: span.end };
  const boundaries = withSchedule(slo, [withLeadIn.start, span.start, span.end]);
  const ask = { indicator, groupBy: 'series', boundaries } as const;
  const [timeline] = await measureFor(slo, [ask], { ...context, ledger: undefined });
  if (timeline === undefined || 'code' in timeline) return unanswered(timeline);
  const reading = readMeasurements(slo, {
    kind: 'measured',
    timeline,
    categories: [],
    immediate: [],
  });
  if ('failure' in reading) return unanswered(reading.failure);

  const series = groupTallies(reading.counters, span);
  const names = unique(series.flatMap(({ labels }) => Object.keys(labels))).filter(
    (name) => name !== '__name__',
  );
  const telling = (all: SeriesTally[]): string[] =>
    indicator.kind === 'events' ? tellingLabels(indicator, all) : names;
  const labels =
    by.length > 0
      ? by.filter((name) => names.includes(name))
      : telling(groupTallies(reading.counters, withLeadIn)).filter((name) => varies(series, name));
  const contributors = findContributors(series, labels);
  const unknown = by.filter((name) => !names.includes(name));
  return {
    contributors,
    labels,
    breakdown: by.length > 0 ? breakDown(series, labels) : [],
    notes: [
      ...unknown.map((name) => noSuchLabel(name, names)),
      ...(contributors.length === 0 && by.length === 0 ? fewFailures(series, labels) : []),
    ],
  };
}

/** One failed run proves no pattern, but its reader still wants to know which job it was. */
function fewFailures(series: readonly SeriesTally[], labels: readonly string[]): Note[] {
  const places = breakDown(series, labels)
    .filter(({ share, trafficShare }) => share >= 1 && trafficShare < 1)
    .map(({ label, value }) => describeLabels({ [label]: value }));
  const message = `Every bad event is in ${listOf(places, 3)}, but they are too few to rule out chance.`;
  return places.length > 0 ? [{ code: 'few_failures', message }] : [];
}

function varies(series: readonly SeriesTally[], name: string): boolean {
  return unique(series.map(({ labels }) => labelValue(labels, name)).filter(Boolean)).length > 1;
}

function unanswered(failure: Note | undefined): Culprits {
  const message = `Could not look for where the errors are. ${failure?.message ?? ''}`;
  return { ...NONE, notes: [{ code: 'no_contributors', message }] };
}

function noSuchLabel(name: string, names: readonly string[]): Note {
  const near = closest(name, names);
  const known = names.length > 0 ? `They have ${listOf(names.toSorted(), 12)}.` : 'They have none.';
  const message = `No series has the label ${name}. ${near ? `Did you mean ${near}?` : known}`;
  return { code: 'no_such_label', message };
}
