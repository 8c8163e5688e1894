/** One file of the ledger. docs/ledger.md describes the format. */
import { createHash } from 'node:crypto';
import { groupBy, unique } from '../model/collections';
import {
  countedHoursOf,
  type History,
  type HourlyChunk,
  hoursWithData,
  joinHistories,
  NO_HISTORY,
  onlyHours,
  processesByHour,
  processesIn,
} from '../model/history';
import { labelsKey } from '../model/labels';

/** Whose counts these are. Targets, periods and alerts are no part of it. */
export interface LedgerKey {
  readonly server: string;
  readonly tenant: string;
  /** An entry that an earlier release stored under this tenant stays in use. */
  readonly formerTenant?: string;
  /** A canonical text of what is counted. */
  readonly counts: string;
}

export interface Segment extends History {
  readonly key: LedgerKey;
  readonly usedBy: readonly string[];
}

const FORMAT = 'slo-ledger';
const VERSION = 2;

/** More empty hours than this are cheaper to store as two chunks than as zeros. */
const MOST_EMPTY_HOURS = 24;

export function encode(segment: Segment): string {
  const { key, usedBy, findings, processNames } = segment;
  const [hours, counted] = [compacted(segment.hours), countedHoursOf(processesByHour(segment))];
  const body = JSON.stringify({ key, usedBy, hours, counted, findings, processNames });
  return `${JSON.stringify({ format: FORMAT, version: VERSION, sha256: sha256(body) })}\n${body}\n`;
}

export function decode(text: string): Segment | 'damaged' | 'newer' {
  const [head = '', body = ''] = text.split('\n', 2).map((line) => line.trim());
  try {
    const header = JSON.parse(head) as { format?: unknown; version?: unknown; sha256?: unknown };
    if (header.format !== FORMAT) return 'damaged';
    if (typeof header.version === 'number' && header.version > VERSION) return 'newer';
    const isKnown = header.version === 1 || header.version === VERSION;
    if (!isKnown || header.sha256 !== sha256(body)) return 'damaged';
    // The checksum vouches for the body. Version 1 has only the hours.
    return { ...NO_HISTORY, ...(JSON.parse(body) as Segment) };
  } catch {
    return 'damaged';
  }
}

/** Segments, oldest first, as one. A later segment replaces every hour that it holds. */
export function merge(segments: readonly Segment[]): Segment | undefined {
  const replaced = new Set<number>();
  const histories = segments.toReversed().map((segment, i) => {
    // The oldest segment is mostly the largest, and replaces nothing.
    const isOldest = i === segments.length - 1;
    const holds = (hour: number): boolean =>
      processesIn(segment, hour) !== undefined || hoursWithData(segment, hour, hour).size > 0;
    const own = isOldest ? [] : [...hoursWithData(segment), ...processesByHour(segment).keys()];
    const isCorrected = isOldest
      ? [...replaced].some(holds)
      : own.some((hour) => replaced.has(hour));
    const standing = isCorrected ? onlyHours(segment, (hour) => !replaced.has(hour)) : segment;
    for (const hour of own) replaced.add(hour);
    return standing;
  });
  const [key, usedBy] = [segments.at(-1)?.key, unique(segments.flatMap((one) => one.usedBy))];
  return key && { key, usedBy: usedBy.sort(), ...joinHistories(histories.reverse()) };
}

export function sha256(text: string): string {
  return createHash('sha256').update(text).digest('hex');
}

/** The same counts in the fewest numbers. */
function compacted(chunks: readonly HourlyChunk[]): HourlyChunk[] {
  const pieces = chunks.flatMap(withoutEmptyStretches).sort((a, b) => a.from - b.from);
  return [...groupBy(pieces, ({ group }) => labelsKey(group)).values()].flatMap((ofGroup) => {
    const joined: HourlyChunk[] = [];
    for (const piece of ofGroup) {
      const last = joined.at(-1);
      if (last === undefined || last.from + last.seen.length !== piece.from) joined.push(piece);
      else {
        joined[joined.length - 1] = {
          ...last,
          total: last.total.concat(piece.total),
          bad: last.bad.concat(piece.bad),
          seen: last.seen.concat(piece.seen),
        };
      }
    }
    return joined;
  });
}

function withoutEmptyStretches({ group, from, total, bad, seen }: HourlyChunk): HourlyChunk[] {
  const ranges: { first: number; end: number }[] = [];
  for (let i = 0; i < seen.length; i++) {
    if (!seen[i] && !total[i] && !bad[i]) continue;
    const range = ranges.at(-1);
    if (range && i - range.end <= MOST_EMPTY_HOURS) range.end = i + 1;
    else ranges.push({ first: i, end: i + 1 });
  }
  return ranges.map(({ first, end }) => ({
    group,
    from: from + first,
    total: total.slice(first, end),
    bad: bad.slice(first, end),
    seen: seen.slice(first, end),
  }));
}
