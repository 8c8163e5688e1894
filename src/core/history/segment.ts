/** One file of the ledger. docs/ledger.md describes the format. */
import { createHash } from 'node:crypto';
import { groupBy, unique } from '../model/collections';
import { labelsKey } from '../model/labels';
import { printableUrl } from '../model/secrets';
import { type History, type HourlyChunk, merged } from './hours';

/** What is counted, and where the server was reached. Targets, periods and alerts are no part of it. */
export interface LedgerKey {
  readonly server: string;
  readonly tenant: string;
  /** A canonical text of what is counted. */
  readonly counts: string;
}

export interface Segment extends History {
  readonly key: LedgerKey;
  /** The ids of the SLOs that added to it. */
  readonly usedBy: readonly string[];
}

/** Reads the body of a file, whose checksum is right. Undefined for a version that it does not know. */
export type ReadBody = (body: unknown, version: number) => Segment | undefined;

type CountedRow = [hour: number, ...fingerprint: (number | null)[]];

const FORMAT = 'slo-ledger';
const VERSION = 3;

/** More empty hours than this are cheaper to store as two chunks than as zeros. */
const MOST_EMPTY_HOURS = 24;

export function encode({ key, usedBy, hours, counted, findings, snapshots }: Segment): string {
  const rows = [...counted].map(([hour, fingerprint]) => {
    const { samples, targetSamples, sum, afterLost } = fingerprint ?? {};
    const row = [hour, samples, targetSamples, sum, afterLost];
    return row.slice(0, row.findLastIndex((value) => value !== undefined) + 1);
  });
  const body = JSON.stringify({
    key: { ...key, server: printableUrl(key.server) },
    usedBy,
    hours: compacted(hours),
    counted: rows,
    findings,
    snapshots,
  });
  return `${JSON.stringify({ format: FORMAT, version: VERSION, sha256: sha256(body) })}\n${body}\n`;
}

export function decode(text: string, read: ReadBody = readBody): Segment | 'damaged' | 'newer' {
  const [head = '', body = ''] = text.split('\n', 2).map((line) => line.trim());
  try {
    const header = JSON.parse(head) as { format?: unknown; version: number; sha256?: unknown };
    if (header.format !== FORMAT) return 'damaged';
    if (header.version > VERSION) return 'newer';
    if (header.sha256 !== sha256(body)) return 'damaged';
    return read(JSON.parse(body), header.version) ?? 'damaged';
  } catch {
    return 'damaged';
  }
}

function readBody(body: unknown, version: number): Segment | undefined {
  if (version !== VERSION) return undefined;
  const { counted, ...rest } = body as Omit<Segment, 'counted'> & { counted: CountedRow[] };
  const fingerprints = counted.map(([hour, ...fields]) => {
    const [samples, targetSamples, sum, afterLost] = fields.map((value) => value ?? undefined);
    return [
      hour,
      samples === undefined ? undefined : { samples, targetSamples, sum, afterLost },
    ] as const;
  });
  return { ...rest, counted: new Map(fingerprints) };
}

/** Segments, oldest first, as one. */
export function mergeSegments(segments: readonly Segment[]): Segment | undefined {
  const key = segments.at(-1)?.key;
  const usedBy = unique(segments.flatMap((one) => one.usedBy)).sort();
  return key && { ...(segments as readonly History[]).reduce(merged), key, usedBy };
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
