import { groupBy } from '../model/collections';
import { type Labels, labelsKey } from '../model/labels';

/** One group's counts in hours that follow each other. */
export interface Strip {
  readonly group: Labels;
  /** The first hour's start, in hours since 1970. */
  readonly from: number;
  readonly total: readonly number[];
  readonly bad: readonly number[];
  /** Seconds of each hour that had data. */
  readonly seen: readonly number[];
}

/** Hourly counts. Strips add up, and an hour in which none has data holds nothing. */
export type Hours = readonly Strip[];

/** A longer silence is cheaper to store as two strips than as zeros. */
const LONGEST_SILENCE = 24;

export function hoursWithData(hours: Hours): Set<number> {
  const found = new Set<number>();
  for (const { from, seen } of hours)
    seen.forEach((seconds, i) => seconds > 0 && found.add(from + i));
  return found;
}

export function onlyHours(hours: Hours, isKept: (hour: number) => boolean): Hours {
  return hours.map((strip) => {
    const kept = (value: number, i: number): number => (isKept(strip.from + i) ? value : 0);
    return {
      ...strip,
      total: strip.total.map(kept),
      bad: strip.bad.map(kept),
      seen: strip.seen.map(kept),
    };
  });
}

/** Both, where `newer` replaces every hour that it has data for. */
export function corrected(older: Hours, newer: Hours): Hours {
  const replaced = hoursWithData(newer);
  const first = newer.reduce((hour, { from }) => Math.min(hour, from), Infinity);
  const [earlier, touched] = [
    older.filter((strip) => endOf(strip) <= first),
    older.filter((strip) => endOf(strip) > first),
  ];
  return [...earlier, ...onlyHours(touched, (hour) => !replaced.has(hour)), ...newer];
}

/** The same counts in the fewest numbers. */
export function tidied(hours: Hours): Hours {
  const pieces = hours.flatMap(piecesOf).sort((a, b) => a.from - b.from);
  return [...groupBy(pieces, ({ group }) => labelsKey(group)).values()].flatMap((ofGroup) => {
    const strips: Strip[] = [];
    for (const piece of ofGroup) {
      const last = strips.at(-1);
      if (last && endOf(last) === piece.from) strips[strips.length - 1] = joined(last, piece);
      else strips.push(piece);
    }
    return strips;
  });
}

function endOf({ from, seen }: Strip): number {
  return from + seen.length;
}

function piecesOf({ group, from, total, bad, seen }: Strip): Strip[] {
  const ranges: { first: number; end: number }[] = [];
  let range: (typeof ranges)[number] | undefined;
  for (let i = 0; i < seen.length; i++) {
    if (!seen[i] && !total[i] && !bad[i]) continue;
    if (range && i - range.end <= LONGEST_SILENCE) range.end = i + 1;
    else ranges.push((range = { first: i, end: i + 1 }));
  }
  return ranges.map(({ first, end }) => ({
    group,
    from: from + first,
    total: total.slice(first, end),
    bad: bad.slice(first, end),
    seen: seen.slice(first, end),
  }));
}

function joined(a: Strip, b: Strip): Strip {
  return {
    ...a,
    total: a.total.concat(b.total),
    bad: a.bad.concat(b.bad),
    seen: a.seen.concat(b.seen),
  };
}
