import { groupBy } from '../../model/collections';
import type { Contributor } from '../../model/inspection';
import { type Labels, labelValue } from '../../model/labels';
import type { Counts } from '../counts';
import { evidenceOfDifference, pooled, ratioOf } from './tally';

/** What one series added to the counts. With `total − good`, a good series takes from `bad`. */
export interface SeriesTally extends Counts {
  readonly labels: Labels;
}

interface Part extends Counts {
  readonly label: string;
  readonly value: string;
}

const MOST_CONTRIBUTORS = 5;
/** The share of all bad events that a value must have beyond its share of traffic. */
const LEAST_EXCESS = 0.05;
/** How many times more often it must fail than the values that do better than average. */
const LEAST_CONTRAST = 2.5;
/** Chance names a culprit in fewer than one in this many even outages. */
const FALSE_ALARM_ODDS = 200;

/**
 * The label values in which the bad events cluster, best first. Each one's series are set aside
 * before the next is sought, so a broken pod does not bring its zone along, nor a zone its pods.
 */
export function findContributors(
  series: readonly SeriesTally[],
  labels: readonly string[],
): Contributor[] {
  const all = pooled(series);
  const found: Part[] = [];
  let rest = series;
  while (found.length < MOST_CONTRIBUTORS) {
    const [best, ...others] = standingOut(rest, labels, all.bad * LEAST_EXCESS);
    if (best === undefined) break;
    const unexplained = rest.filter((one) => !holds(best, one));
    const aliases = others.filter(
      (part) => part.total === best.total && !unexplained.some((one) => holds(part, one)),
    );
    found.push(best, ...aliases);
    rest = unexplained;
  }
  return found
    .map((part) => ({ ...part, ...pooled(series.filter((one) => holds(part, one))) }))
    .filter((part) => excessOf(part, all) > 0)
    .slice(0, MOST_CONTRIBUTORS)
    .map((part) => contributorOf(part, all));
}

/** Every value of these labels that had events, in the same order but whether or not it stands out. */
export function breakDown(
  series: readonly SeriesTally[],
  labels: readonly string[],
): Contributor[] {
  const all = pooled(series);
  const parts = labels.flatMap((label) => partsOf(series, label));
  return byExcess(parts, all).map((part) => contributorOf(part, all));
}

function standingOut(
  series: readonly SeriesTally[],
  labels: readonly string[],
  leastExcess: number,
): Part[] {
  const all = pooled(series);
  const partsByLabel = labels.map((label) => partsOf(series, label));
  const leastEvidence = Math.log(partsByLabel.flat().length * FALSE_ALARM_ODDS);
  const standing = partsByLabel.flatMap((parts) => {
    const betterOff = ratioOf(pooled(parts.filter((part) => excessOf(part, all) < 0)));
    return parts.filter((part) => {
      const others = { total: all.total - part.total, bad: all.bad - part.bad };
      return (
        part.value !== '' &&
        excessOf(part, all) >= leastExcess &&
        ratioOf(part) >= LEAST_CONTRAST * betterOff &&
        evidenceOfDifference(part, others) >= leastEvidence
      );
    });
  });
  return byExcess(standing, all);
}

function partsOf(series: readonly SeriesTally[], label: string): Part[] {
  return [...groupBy(series, ({ labels }) => labelValue(labels, label))]
    .map(([value, members]) => ({ label, value, ...pooled(members) }))
    .filter(({ total, bad }) => total > 0 || bad > 0);
}

function holds({ label, value }: Part, series: SeriesTally): boolean {
  return labelValue(series.labels, label) === value;
}

function excessOf(part: Counts, all: Counts): number {
  return part.bad - part.total * ratioOf(all);
}

/** Of two names for the same series, `instance` says least: it is mostly an address. */
function byExcess(parts: readonly Part[], all: Counts): Part[] {
  const isAddress = ({ label }: Part): number => Number(label === 'instance');
  return parts.toSorted(
    (a, b) =>
      excessOf(b, all) - excessOf(a, all) || b.total - a.total || isAddress(a) - isAddress(b),
  );
}

function contributorOf(part: Part, all: Counts): Contributor {
  return {
    label: part.label,
    value: part.value,
    share: ratioOf({ total: all.bad, bad: part.bad }),
    trafficShare: ratioOf({ total: all.total, bad: part.total }),
    total: part.total,
    bad: part.bad,
    errorRatio: part.total > 0 ? ratioOf(part) : null,
  };
}
