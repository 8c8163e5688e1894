import { badShare, type Counts, logLikelihoodRatio, sumCounts } from '../../core/engine/counts';
import type { WindowCounter } from '../../core/engine/window-counter';
import { groupBy, unique, uniqueBy } from '../../core/model/collections';
import type { EventsIndicator, Term } from '../../core/model/indicator';
import {
  describeLabels,
  type Labels,
  labelsKey,
  labelValue,
  pickLabels,
} from '../../core/model/labels';
import type { CompositeIndicator } from '../../core/model/slo';
import type { Span } from '../../core/model/time';
import type { Contributor } from './types';

/** What one series added to the counts. With `total − good`, a good series takes from `bad`. */
export interface SeriesCounts extends Counts {
  readonly labels: Labels;
}

interface LabelValue extends Counts {
  readonly label: string;
  readonly value: string;
}

const MOST_VALUES = 5;
/** The share of all bad events that a value must have beyond its share of traffic. */
const LEAST_EXCESS = 0.05;
/** How many times more often it must fail than the values that do better than average. */
const LEAST_CONTRAST = 2.5;
/** When errors are spread evenly, chance names a contributor less than once in this many times. */
const FALSE_ALARM_ODDS = 200;

/** The label values in which the bad events cluster, best first. */
export function findContributors(
  series: readonly SeriesCounts[],
  labels: readonly string[],
): Contributor[] {
  const all = sumCounts(series);
  return uniqueBy(clusters(series, labels, all.bad * LEAST_EXCESS), ({ label, value }) =>
    labelsKey({ [label]: value }),
  )
    .map((one) => ({ ...one, ...sumCounts(series.filter((each) => holds(one, each))) }))
    .filter((one) => excessOf(one, all) > 0)
    .map((one) => contributorOf(one, all));
}

/**
 * The best value, then what stands out within its series (one route of a new version), then what
 * stands out in the rest. So a broken pod does not bring its zone along, nor a zone its pods.
 */
function clusters(
  series: readonly SeriesCounts[],
  labels: readonly string[],
  leastExcess: number,
): LabelValue[] {
  const found: LabelValue[] = [];
  let rest = series;
  for (let round = 0; round < MOST_VALUES; round++) {
    const [best, ...others] = standingOut(rest, labels, leastExcess);
    if (best === undefined) break;
    const unexplained = rest.filter((one) => !holds(best, one));
    const aliases = others.filter(
      (one) => one.total === best.total && !unexplained.some((each) => holds(one, each)),
    );
    const within = rest.filter((one) => holds(best, one));
    const further = labels.filter((label) => label !== best.label);
    found.push(best, ...aliases, ...clusters(within, further, leastExcess));
    rest = unexplained;
  }
  return found;
}

/** Every value of these labels that had events, in the same order but whether or not it stands out. */
export function breakDown(
  series: readonly SeriesCounts[],
  labels: readonly string[],
): Contributor[] {
  const all = sumCounts(series);
  const values = labels.flatMap((label) => valuesWithEvents(series, label));
  return byExcess(values, all).map((one) => contributorOf(one, all));
}

function standingOut(
  series: readonly SeriesCounts[],
  labels: readonly string[],
  leastExcess: number,
): LabelValue[] {
  const all = sumCounts(series);
  const valuesByLabel = labels.map((label) => valuesWithEvents(series, label));
  const leastLogLikelihood = Math.log(valuesByLabel.flat().length * FALSE_ALARM_ODDS);
  const standing = valuesByLabel.flatMap((values) => {
    const betterOff = badShare(sumCounts(values.filter((one) => excessOf(one, all) < 0)));
    return values.filter((one) => {
      const others = { total: all.total - one.total, bad: all.bad - one.bad };
      return (
        one.value !== '' &&
        excessOf(one, all) >= leastExcess &&
        badShare(one) >= LEAST_CONTRAST * betterOff &&
        logLikelihoodRatio(one, others) >= leastLogLikelihood
      );
    });
  });
  return byExcess(standing, all);
}

/** The counts of each value that has any. */
export function valuesOf(series: readonly SeriesCounts[], label: string): LabelValue[] {
  return [...groupBy(series, ({ labels }) => labelValue(labels, label))]
    .map(([value, members]) => ({ label, value, ...sumCounts(members) }))
    .filter(({ total, bad }) => total !== 0 || bad !== 0);
}

/** With separate metrics for good and total, a value that is on only the first has `bad` below 0. */
function valuesWithEvents(series: readonly SeriesCounts[], label: string): LabelValue[] {
  return valuesOf(series, label).filter(({ total, bad }) => total > 0 || bad > 0);
}

function holds({ label, value }: LabelValue, series: SeriesCounts): boolean {
  return labelValue(series.labels, label) === value;
}

function excessOf(one: Counts, all: Counts): number {
  return one.bad - one.total * badShare(all);
}

/** Most excess errors first. In a tie `instance` comes last, since it is usually only an address. */
function byExcess(values: readonly LabelValue[], all: Counts): LabelValue[] {
  const isAddress = ({ label }: LabelValue): number => Number(label === 'instance');
  return values.toSorted(
    (a, b) =>
      excessOf(b, all) - excessOf(a, all) || b.total - a.total || isAddress(a) - isAddress(b),
  );
}

function contributorOf(one: LabelValue, all: Counts): Contributor {
  return {
    label: one.label,
    value: one.value,
    share: badShare({ total: all.bad, bad: one.bad }),
    trafficShare: badShare({ total: all.total, bad: one.total }),
    total: one.total,
    bad: one.bad,
    errorRatio: one.total > 0 ? badShare(one) : null,
  };
}

/** The label under which a composite's members are named. */
export const MEMBER_LABEL = 'slo';

export function groupCounts(counters: readonly WindowCounter[], span: Span): SeriesCounts[] {
  return counters.map((counter) => ({ labels: counter.group, ...counter.countAsMeasured(span) }));
}

/** A journey passes through each step once, however busy the steps are otherwise. */
export function memberCounts(
  method: CompositeIndicator['method'],
  { members }: WindowCounter,
  span: Span,
): SeriesCounts[] {
  const counts = members.map(({ slo, weight, counter }) => {
    const { total, bad } = counter.count(span);
    return { labels: { [MEMBER_LABEL]: slo.id }, total, bad: bad * weight };
  });
  if (method === 'weighted') return counts;
  const journeys = Math.max(...counts.map(({ total }) => total));
  return counts.map((step) => ({ ...step, total: journeys, bad: journeys * badShare(step) }));
}

/** Names that say how an event ended, whatever the data shows. */
const OUTCOME_NAME =
  /^(__name__|le|quantile)$|(^|[_.])(status|status_?code|outcome|result|success|error|exception)([_.](code|class|type|kind))?$|^((grpc|http|response)_)?code(_class)?$/i;

/** Names that say where an event went, though all that went there may have failed. */
const PLACE_NAME =
  /(^|[_.])(handler|route|path|uri|endpoint|method|operation|pipeline|pod|zone|version)(_id)?$/i;

/**
 * The labels that can say where errors are, rather than that they are errors. `series` should
 * reach back before the incident: a broken pod had good events once, and `status="500"` never did.
 */
export function locatingLabels(
  indicator: EventsIndicator,
  series: readonly SeriesCounts[],
): string[] {
  const active = series.filter(({ total, bad }) => total !== 0 || bad !== 0);
  const names = unique(active.flatMap(({ labels }) => Object.keys(labels))).sort();
  const outcomes = names.filter(
    (name) =>
      name === indicator.classifier?.label ||
      OUTCOME_NAME.test(name) ||
      (tellsTermsApart(indicator, name) && valuesOf(active, name).every(isAllOrNothing)),
  );
  return names.filter(
    (name) =>
      !outcomes.includes(name) &&
      !isMissingFromTotal(active, name) &&
      !restatesOutcome(active, name, outcomes),
  );
}

function tellsTermsApart({ bad, total }: EventsIndicator, name: string): boolean {
  const matchersOf = (term: Term): string =>
    term.kind === 'counter'
      ? JSON.stringify(term.selector.matchers.filter(({ label }) => label === name))
      : '';
  return unique([...bad, ...total].map(matchersOf)).length > 1;
}

/** With separate metrics for bad and total, a label may be on only one of them. */
function isMissingFromTotal(series: readonly SeriesCounts[], name: string): boolean {
  const isOnTotal = series.some(({ labels, total }) => total > 0 && labelValue(labels, name));
  return !isOnTotal || valuesOf(series, name).some(({ total, bad }) => total === 0 && bad < 0);
}

/** A label such as `reason="timeout"`: some value is on failures only, and successes all share one. */
function restatesOutcome(
  series: readonly SeriesCounts[],
  name: string,
  outcomes: readonly string[],
): boolean {
  if (PLACE_NAME.test(name) || followsFrom(series, name, ['job', 'instance'])) return false;
  const good = series.filter(({ total, bad }) => total > bad);
  const goodValues = new Set(good.map(({ labels }) => labelValue(labels, name)));
  const hasValueOfFailuresOnly = series.some(
    ({ labels }) => !goodValues.has(labelValue(labels, name)),
  );
  return hasValueOfFailuresOnly && followsFrom(good, name, outcomes);
}

/** Series that agree on the labels in `causes` also agree on this one. */
function followsFrom(
  series: readonly SeriesCounts[],
  name: string,
  causes: readonly string[],
): boolean {
  const alike = groupBy(series, ({ labels }) => labelsKey(pickLabels(labels, causes)));
  return [...alike.values()].every((members) => valuesOf(members, name).length === 1);
}

/** All its events are bad or none is, as with each value of a status label. */
export function isAllOrNothing({ total, bad }: { total?: number; bad: number }): boolean {
  return bad <= 0 || bad >= (total ?? 0);
}

export function nameOf({ label, value }: Contributor): string {
  return describeLabels({ [label]: value });
}
