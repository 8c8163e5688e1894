import { createHash } from 'node:crypto';
import { entryOf } from '../model/collections';
import { type Labels, labelsKey } from '../model/labels';
import { HOUR } from '../model/time';
import type { GroupCount, Hours, LedgerKey } from './api';

/** What one file of the ledger holds. docs/ledger.md describes the format. */
export interface Segment {
  readonly key: LedgerKey;
  readonly usedBy: readonly string[];
  readonly hours: Hours;
}

export type Decoded = Segment | 'damaged' | 'newer';

const FORMAT = 'slo-ledger';
const VERSION = 1;

/** Hours since 1970, an index into the groups, total, bad, and seconds with data. */
type Row = [hour: number, group: number, total: number, bad: number, seen: number];

interface Body extends Omit<Segment, 'hours'> {
  readonly groups: readonly Labels[];
  readonly rows: readonly Row[];
}

export function encode({ key, usedBy, hours }: Segment): string {
  const groups: Labels[] = [];
  const [byText, byObject] = [new Map<string, number>(), new Map<Labels, number>()];
  const indexOf = (group: Labels): number =>
    entryOf(byObject, group, () => entryOf(byText, labelsKey(group), () => groups.push(group) - 1));
  const rows: Row[] = [];
  for (const [start, counts] of hours) {
    for (const { group, total, bad, seen } of counts)
      rows.push([start / HOUR, indexOf(group), total, bad, seen]);
  }
  const body = JSON.stringify({ key, usedBy, groups, rows } satisfies Body);
  return `${JSON.stringify({ format: FORMAT, version: VERSION, sha256: sha256(body) })}\n${body}\n`;
}

export function decode(text: string): Decoded {
  const [head = '', body = ''] = text.split(/\r?\n/, 2);
  try {
    const header = JSON.parse(head) as { format?: unknown; version?: unknown; sha256?: unknown };
    if (header.format !== FORMAT) return 'damaged';
    if (typeof header.version === 'number' && header.version > VERSION) return 'newer';
    // The checksum vouches for the body, which this program wrote.
    if (header.version !== VERSION || header.sha256 !== sha256(body)) return 'damaged';
    const { key, usedBy, groups, rows } = JSON.parse(body) as Body;
    return { key, usedBy, hours: hoursOf(rows, groups) };
  } catch {
    return 'damaged';
  }
}

function hoursOf(rows: readonly Row[], groups: readonly Labels[]): Hours {
  const hours = new Map<number, GroupCount[]>();
  for (const row of rows) {
    const count = { group: groups[row[1]] ?? {}, total: row[2], bad: row[3], seen: row[4] };
    const start = row[0] * HOUR;
    if (!hours.get(start)?.push(count)) hours.set(start, [count]);
  }
  return hours;
}

/** Later segments correct earlier ones, hour by hour. */
export function merge(segments: readonly Segment[]): Segment | undefined {
  const last = segments.at(-1);
  if (last === undefined || segments.length === 1) return last;
  const hours = new Map<number, readonly GroupCount[]>();
  for (const segment of segments)
    segment.hours.forEach((counts, start) => hours.set(start, counts));
  return {
    key: last.key,
    usedBy: [...new Set(segments.flatMap(({ usedBy }) => usedBy))].sort(),
    hours,
  };
}

export function sha256(text: string): string {
  return createHash('sha256').update(text).digest('hex');
}
