import * as z from 'zod';
import { STATUSES } from '../model/result';
import type { Told } from './changes';

const VERSION = 1;

/** The open problems that each receiver has been told of, by its name. No address is kept. */
export type State = ReadonlyMap<string, readonly Told[]>;

const told = z.object({
  id: z.string(),
  name: z.string(),
  group: z.record(z.string(), z.string()),
  status: z.enum(STATUSES),
  conditions: z.array(z.string()),
  since: z.iso.datetime(),
});

const current = z.object({
  version: z.literal(VERSION),
  receivers: z.array(z.object({ name: z.string(), told: z.array(told) })),
});

const newer = z.object({ version: z.number().gt(VERSION) });

export function parseState(text: string): State | 'damaged' | 'newer' | 'foreign' {
  if (text.trim() === '') return new Map();
  if (!/^\s*\{\s*"version":/.test(text)) return 'foreign';
  try {
    const value: unknown = JSON.parse(text);
    if (newer.safeParse(value).success) return 'newer';
    return new Map(current.parse(value).receivers.map(({ name, told }) => [name, told]));
  } catch {
    return 'damaged';
  }
}

export function formatState(state: State): string {
  const receivers = [...state].flatMap(([name, told]) => (told.length > 0 ? { name, told } : []));
  return `${JSON.stringify({ version: VERSION, receivers }, null, 2)}\n`;
}

/** Replaces what a receiver knows of some SLOs. Another job may look after the rest. */
export function withTold(
  state: State,
  receiver: string,
  ids: ReadonlySet<string>,
  told: readonly Told[],
): State {
  const others = (state.get(receiver) ?? []).filter(({ id }) => !ids.has(id));
  return new Map(state).set(receiver, [...others, ...told]);
}
