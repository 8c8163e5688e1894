/** Where the bad events cluster: among groups or members first, then among the series within. */
import { withSchedule } from '../../core/engine/boundaries';
import { errorRatio } from '../../core/engine/budget';
import { badShare, type Counts, sumCounts } from '../../core/engine/counts';
import { countersIn, readMeasurements } from '../../core/engine/read';
import type { Member, WindowCounter } from '../../core/engine/window-counter';
import { unique } from '../../core/model/collections';
import { type MeasurableIndicator, type Term, unsliced } from '../../core/model/indicator';
import { labelValue } from '../../core/model/labels';
import type { Note } from '../../core/model/note';
import type { Slo } from '../../core/model/slo';
import { closest, listOf } from '../../core/model/text';
import { HOUR, type Span } from '../../core/model/time';
import type { Context } from '../../core/project/context';
import { measureFor } from '../../core/project/observe';
import { narrowedSlo } from '../../core/promql/narrow';
import { seriesBySeries } from '../../core/promql/native';
import {
  breakDown,
  findContributors,
  groupCounts,
  locatingLabels,
  MEMBER_LABEL,
  memberCounts,
  nameOf,
  type SeriesCounts,
} from './clusters';
import type { InspectedSlo } from './inspected';
import type { Contributor, Inspection, Search } from './types';

type ContributorSearch = Pick<Inspection, 'contributors' | 'notes'> &
  Pick<Search, 'labels' | 'breakdown'>;

interface SearchRequest {
  readonly span: Span;
  /** Without any, every label that can say where errors are is tried. */
  readonly by: readonly string[];
  readonly context: Context;
}

const NONE: ContributorSearch = { contributors: [], labels: [], breakdown: [], notes: [] };

export async function searchContributors(
  inspected: InspectedSlo,
  request: SearchRequest,
): Promise<ContributorSearch> {
  const { slo, conditions, part, peers } = inspected;
  const groupLabels = Object.keys(part.group);
  // `--by` with a label of `group_by` compares the groups, so it is not narrowed to one.
  const isAcross = request.by.some((label) => groupLabels.includes(label));
  const narrow = narrowedSlo(slo, conditions, isAcross ? {} : part.group);
  const inner = await searchWithin(narrow, part, request);
  if (request.by.length > 0 || peers.length < 2) return inner;

  const groups = groupCounts(peers, request.span);
  const standingOut = findContributors(groups, groupLabels);
  const isOwn = standingOut.some(({ label, value }) => labelValue(part.group, label) === value);
  if (!isOwn) return inner;
  const outer = { contributors: standingOut, labels: groupLabels };
  return asShareOfAll(outer, inner, part.countAsMeasured(request.span), sumCounts(groups));
}

async function searchWithin(
  slo: Slo,
  counter: WindowCounter,
  request: SearchRequest,
): Promise<ContributorSearch> {
  const { indicator } = slo;
  if (indicator.kind === 'unsupported') return NONE;
  if (indicator.kind !== 'composite') {
    return searchSeries(slo, withSeriesApart(unsliced(indicator), slo), request);
  }
  const members = memberCounts(indicator.method, counter, request.span);
  const labels = [MEMBER_LABEL];
  // A weight raises a member's share of the composite's errors, and not how often the member fails.
  const unweighted = (one: Contributor): Contributor => {
    const own = counter.members.find(({ slo: { id } }) => id === one.value);
    const counts = own?.counter.count(request.span) ?? one;
    return { ...one, total: counts.total, bad: counts.bad, errorRatio: errorRatio(counts) };
  };
  const contributors = findContributors(members, labels).map(unweighted);
  if (request.by.includes(MEMBER_LABEL)) {
    return { ...NONE, contributors, labels, breakdown: breakDown(members, labels).map(unweighted) };
  }
  const worst = members.reduce((a, b) => (b.bad > a.bad ? b : a));
  const member = counter.members[members.indexOf(worst)] as Member;
  const maintenance = [...slo.maintenance, ...member.slo.maintenance];
  const inner = await searchWithin({ ...member.slo, maintenance }, member.counter, request);
  return asShareOfAll({ contributors, labels }, inner, worst, sumCounts(members));
}

/** The terms of a native histogram add its series up, so they are rewritten to keep them apart. */
function withSeriesApart(indicator: MeasurableIndicator, { groupBy }: Slo): MeasurableIndicator {
  if (indicator.kind !== 'events' || !indicator.histogram?.native) return indicator;
  const each = (term: Term): Term => (term.kind === 'query' ? seriesBySeries(term, groupBy) : term);
  return { ...indicator, bad: indicator.bad.map(each), total: indicator.total.map(each) };
}

/** What was found within one part, with its shares taken of the whole. */
function asShareOfAll(
  outer: Pick<ContributorSearch, 'contributors' | 'labels'>,
  inner: ContributorSearch,
  part: Counts,
  all: Counts,
): ContributorSearch {
  const ofAll = (one: Contributor): Contributor => ({
    ...one,
    share: one.share * badShare({ total: all.bad, bad: part.bad }),
    trafficShare: one.trafficShare * badShare({ total: all.total, bad: part.total }),
  });
  return {
    contributors: [...outer.contributors, ...inner.contributors.map(ofAll)],
    labels: unique([...outer.labels, ...inner.labels]),
    breakdown: inner.breakdown.map(ofAll),
    notes: inner.notes,
  };
}

async function searchSeries(
  slo: Slo,
  indicator: MeasurableIndicator,
  { span, by, context }: SearchRequest,
): Promise<ContributorSearch> {
  const withLeadIn = { start: span.start - HOUR, end: span.end };
  const boundaries = withSchedule(slo, [withLeadIn.start, span.start, span.end]);
  const ask = { indicator, groupBy: 'series', boundaries } as const;
  const [timeline] = await measureFor(slo, [ask], { ...context, ledger: undefined });
  if (timeline === undefined || 'code' in timeline) {
    const message = `Could not look for where the errors are. ${timeline?.message ?? ''}`;
    return { ...NONE, notes: [{ code: 'no_contributors', message }] };
  }
  const measured = { kind: 'measured', timeline, categories: [], immediate: [] } as const;
  const counters = countersIn(readMeasurements(slo, measured));
  const series = groupCounts(counters, span);
  const names = unique(series.flatMap(({ labels }) => Object.keys(labels))).filter(
    (name) => name !== '__name__',
  );
  const locating =
    indicator.kind === 'events'
      ? locatingLabels(indicator, groupCounts(counters, withLeadIn))
      : names;
  const labels =
    by.length > 0
      ? by.filter((name) => names.includes(name))
      : locating.filter((name) => varies(series, name));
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
function fewFailures(series: readonly SeriesCounts[], labels: readonly string[]): Note[] {
  const places = breakDown(series, labels)
    .filter(({ share, trafficShare }) => share >= 1 && trafficShare < 1)
    .map(nameOf);
  const message = `Every bad event is in ${listOf(places, 3)}, but they are too few to rule out chance.`;
  return places.length > 0 ? [{ code: 'few_failures', message }] : [];
}

function varies(series: readonly SeriesCounts[], name: string): boolean {
  return unique(series.map(({ labels }) => labelValue(labels, name)).filter(Boolean)).length > 1;
}

function noSuchLabel(name: string, names: readonly string[]): Note {
  const near = closest(name, names);
  const known = names.length > 0 ? `They have ${listOf(names.toSorted(), 12)}.` : 'They have none.';
  const message = `No series has the label ${name}. ${near ? `Did you mean ${near}?` : known}`;
  return { code: 'no_such_label', message };
}
