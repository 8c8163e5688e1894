import { createHash } from 'node:crypto';
import { unique } from '../model/collections';
import type { LedgerKey } from './api';
import { corrected, type Hours, tidied } from './hours';

/** What one file of the ledger holds. docs/ledger.md describes the format. */
export interface Segment {
  readonly key: LedgerKey;
  readonly usedBy: readonly string[];
  readonly hours: Hours;
}

const FORMAT = 'slo-ledger';
const VERSION = 1;

export function encode({ key, usedBy, hours }: Segment): string {
  const body = JSON.stringify({ key, usedBy, hours: tidied(hours) });
  return `${JSON.stringify({ format: FORMAT, version: VERSION, sha256: sha256(body) })}\n${body}\n`;
}

export function decode(text: string): Segment | 'damaged' | 'newer' {
  const [head = '', body = ''] = text.split('\n', 2).map((line) => line.trim());
  try {
    const header = JSON.parse(head) as { format?: unknown; version?: unknown; sha256?: unknown };
    if (header.format !== FORMAT) return 'damaged';
    if (typeof header.version === 'number' && header.version > VERSION) return 'newer';
    // The checksum vouches for the body, which this program wrote.
    if (header.version !== VERSION || header.sha256 !== sha256(body)) return 'damaged';
    return JSON.parse(body) as Segment;
  } catch {
    return 'damaged';
  }
}

/** Later segments correct earlier ones, hour by hour. */
export function merge(older: Segment | undefined, newer: Segment): Segment {
  if (older === undefined) return newer;
  const usedBy = unique([...older.usedBy, ...newer.usedBy]).sort();
  return { key: newer.key, usedBy, hours: corrected(older.hours, newer.hours) };
}

export function sha256(text: string): string {
  return createHash('sha256').update(text).digest('hex');
}
