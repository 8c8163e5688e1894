/** The only file that knows the formats of earlier releases. docs/ledger.md describes today's. */
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import * as z from 'zod';
import { groupBy, sum } from '../model/collections';
import type { Env } from '../model/environment';
import type { Finding } from '../model/history';
import { WINDOW } from '../model/indicator';
import { labelsKey } from '../model/labels';
import type { Note } from '../model/note';
import { parseJson } from '../model/text';
import { HOUR } from '../model/time';
import { readDirectory, type Warn } from './directory';
import { type History, type HourlyChunk, hoursWithData, onlyHours, totalsOf } from './hours';
import type { LedgerKey, Segment } from './segment';
import type { Candidate, Entry, Ledger } from './types';

/** Version 1 has only the hours. Version 2 lists those that were counted, and their findings. */
interface OldBody extends Pick<Segment, 'key' | 'usedBy' | 'hours'> {
  readonly counted?: readonly { readonly from: number; readonly processes: readonly number[] }[];
  readonly findings?: readonly { readonly kind: string }[];
}

/** Versions 1 and 2 named an entry's folder by one hash of its key. */
const OLD_ENTRY_NAME = /^[0-9a-f]{32}$/;

const ESTIMATED_HISTORY: Note = {
  code: 'estimated_history',
  message:
    'The server no longer has the start of the period. The ledger does, but from an earlier release, which counted these queries less exactly.',
};

/**
 * The entries of versions 1 and 2, for the ledger to move. It removes the old files only once the new
 * one is on the disk, so a run that is killed leaves the next one to do the same.
 */
export function readOldEntries(folder: string, names: readonly string[], warn: Warn): Entry[] {
  return names
    .filter((name) => OLD_ENTRY_NAME.test(name))
    .map((name) => readDirectory(join(folder, name), warn, readOldBody))
    .filter((directory): directory is Entry => directory.contents !== undefined);
}

/** No hour gets a fingerprint, so each is counted again where the server still has it. */
function readOldBody(body: unknown, version: number): Segment | undefined {
  if (version !== 1 && version !== 2) return undefined;
  const { key, usedBy, hours, counted = [], findings = [] } = body as OldBody;
  const all = [
    ...hours.flatMap(({ from, total, bad, seen }) =>
      seen.flatMap((seconds, i) => (seconds || total[i] || bad[i] ? from + i : [])),
    ),
    ...counted.flatMap(({ from, processes }) => processes.map((_, i) => from + i)),
  ];
  return {
    key,
    usedBy,
    hours,
    counted: new Map(all.map((hour) => [hour, undefined])),
    findings: findings.flatMap((finding) => findingOf(finding) ?? []),
    snapshots: [],
  };
}

/** The other kinds of version 2 served its search for late data, and its partial audit. */
function findingOf(finding: { readonly kind: string }): Finding | undefined {
  return ['gap', 'doubt', 'note'].includes(finding.kind) ? (finding as Finding) : undefined;
}

/** The entries of a key, the last written first, with those that earlier releases stored for it. */
export function candidatesFor(ledger: Ledger, key: LedgerKey, asWritten: string): Candidate[] {
  const ratios = adoptOldKeys(ledger, key, asWritten);
  const own = ledger.entries(key).map((entry): Candidate => {
    return isOld(entry)
      ? { entry, convert: (now) => withoutCopies(entry.contents, now) }
      : { entry };
  });
  return [...own, ...ratios];
}

function isOld({ contents }: Entry): boolean {
  return [...contents.counted.values()].every((fingerprint) => !fingerprint);
}

/** Earlier releases counted each copy of an HA pair. Most hours are then a whole multiple of today's. */
function withoutCopies(stored: History, current: History): History {
  const before = totalsOf(stored);
  const ratios = [...totalsOf(current)]
    .map(([hour, { total }]) => (before.get(hour)?.total ?? 0) / total)
    .filter((ratio) => ratio > 0 && ratio < Infinity);
  const copies = [2, 3, 4].find(
    (n) => ratios.filter((ratio) => Math.abs(ratio / n - 1) < 0.01).length > ratios.length / 2,
  );
  if (copies === undefined) return stored;
  return { ...stored, hours: stored.hours.map((chunk) => scaled(chunk, 1 / copies)) };
}

function scaled(chunk: HourlyChunk, factor: number): HourlyChunk {
  const times = (values: readonly number[]): number[] => values.map((value) => value * factor);
  return { ...chunk, total: times(chunk.total), bad: times(chunk.bad) };
}

/**
 * Earlier releases worded some keys otherwise. Given a request's key, and its text before the SLO's
 * PromQL was reduced to counters, this moves their entries under that key.
 *
 * It returns the entries that have to wait for a count: version 1 stored a ratio with seconds in place
 * of events.
 */
function adoptOldKeys(ledger: Ledger, key: LedgerKey, asWritten: string): Candidate[] {
  const former = { ...key, counts: withoutClassDigits(key.counts) };
  if (former.counts !== key.counts) {
    for (const entry of ledger.entries(former).filter(isOld)) ledger.move(entry, key);
    for (const entry of ledger.entriesElsewhere(former).filter(isOld)) {
      ledger.move(entry, { ...entry.contents.key, counts: key.counts });
    }
  }
  if (asWritten === key.counts) return [];

  const isRatio = (counts: string): boolean => /^(good|bad) ratio /.test(counts);
  const estimated = ledger.entries({ ...key, counts: asWritten }).filter(isOld);
  if (isRatio(asWritten) && !isRatio(key.counts)) {
    return estimated.map((entry) => ({ entry, convert: (now) => inEvents(entry.contents, now) }));
  }
  const isExactNow = !key.counts.includes(WINDOW);
  for (const entry of estimated) {
    ledger.move(entry, key, isExactNow ? markedAsEstimated(entry.contents) : undefined);
  }
  return [];
}

/** The status class 5xx matches `5..|5`, and was `5..` in a key. */
function withoutClassDigits(counts: string): string {
  return counts.replace(/([.\]])(\|[1-5])+"/g, '$1"');
}

/** A note is stored with an hour, so it goes when the server's own count takes the hour's place. */
function markedAsEstimated(history: History): History {
  const notes = [...hoursWithData(history)].map((hour): Finding => {
    return { kind: 'note', time: (hour + 1) * HOUR, note: ESTIMATED_HISTORY };
  });
  return { ...history, findings: notes };
}

/** The hours that the server has lost, with their seconds as events at each group's mean traffic. */
function inEvents(seconds: History, current: History): History {
  const served = hoursWithData(current);
  const byGroup = groupBy(current.hours, ({ group }) => labelsKey(group));
  const lost = onlyHours(seconds, (hour) => !served.has(hour) || !served.has(hour - 1));
  const hours = lost.hours.map((chunk) => {
    const own = byGroup.get(labelsKey(chunk.group)) ?? [];
    const perSecond = sum(own.flatMap(({ total }) => total)) / sum(own.flatMap(({ seen }) => seen));
    return scaled(chunk, perSecond || 1);
  });
  return markedAsEstimated({ ...lost, hours });
}

/** Version 1 had no undelivered changes. Release 0.2 marked the files that it wrote as `scoped`. */
const notificationStateV1 = z.object({
  version: z.literal(1),
  scoped: z.boolean().default(false),
  receivers: z.array(z.object({ name: z.string(), told: z.array(z.unknown()) })),
});

/**
 * The text that a run's notification state is to be replaced with, or undefined if it is not old.
 *
 * Release 0.1 chose the file without regard to `SLO_DATASOURCE` and `SLO_TENANT`. So a run that has
 * no file yet starts from the one chosen without them, unless a later release has made that its own.
 */
export async function convertNotificationState(
  fileFor: (env: Env) => string,
  env: Env,
): Promise<string | undefined> {
  const textIn = (file: string): Promise<string | undefined> =>
    readFile(file, 'utf8').catch(() => undefined);
  const own = await textIn(fileFor(env));
  const text = own ?? (await textIn(fileFor({ ...env, SLO_DATASOURCE: '', SLO_TENANT: '' })));
  const { data: old } = notificationStateV1.safeParse(parseJson(text ?? ''));
  if (old === undefined || (own === undefined && old.scoped)) return undefined;
  const receivers = old.receivers.map((receiver) => ({ ...receiver, unsent: [] }));
  return `${JSON.stringify({ version: 2, receivers }, null, 2)}\n`;
}
