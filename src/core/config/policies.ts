/** The entries of the config that apply to some SLOs: `policies` and `waivers`. */
import * as z from 'zod';
import { flag, mapping, oneOrMore, optional, parsed, reject, text, word } from '../document/fields';
import { parseTimestamp } from '../model/calendar';
import { formatInstant } from '../model/time';
import { policyKeys, policyOf } from '../spec/values';
import type { Selection } from './config';

const selectionKeys = {
  id: optional(oneOrMore(word), 'Only these SLOs; * matches anything, and a leading ! excludes.'),
  labels: optional(
    z.record(z.string(), oneOrMore(text)),
    'Only SLOs with all these labels. A list gives alternatives.',
  ),
};

function selectionOf(keys: z.output<z.ZodObject<typeof selectionKeys>>): Selection {
  const labels = Object.entries(keys.labels ?? {}).flatMap(([name, values]) =>
    values.map((value) => `${name}=${value}`),
  );
  return { ids: keys.id ?? [], labels };
}

export const policiesSchema = z.array(
  mapping({
    ...selectionKeys,
    ...policyKeys,
    enforce: optional(flag, 'A spec may be stricter than this entry, but not more lenient.'),
  }).transform((keys, context) => {
    const policy = policyOf(keys);
    if (keys.enforce && Object.keys(policy).length === 0) {
      const fix = 'Add a key such as fail_on: critical.';
      const message = 'there is nothing to enforce';
      reject(context, { code: 'missing_key', message, fix }, ['enforce']);
    }
    return { selection: selectionOf(keys), policy, isEnforced: keys.enforce };
  }),
);

const timestamp = parsed<string>((input) => {
  const time = parseTimestamp(input);
  if (time !== undefined) return { value: formatInstant(time) };
  const fix = 'Write it like 2026-07-01T18:00:00Z. A date alone means the start of that day.';
  return { problem: { message: `"${input}" is not a timestamp`, fix } };
}, 'invalid_time');

export const waiversSchema = z.array(
  mapping({
    ...selectionKeys,
    from: optional(timestamp, 'When it begins. Default: it has always held.'),
    until: timestamp.describe('When it expires.'),
    reason: word.describe('Shown with every result that it covers.'),
    approved_by: optional(word, 'Who agreed to it.'),
  }).transform((keys, context) => {
    const { reason, from = null, until, approved_by: approvedBy = null } = keys;
    if (from !== null && until <= from) {
      const message = 'the waiver does not end after it begins';
      const fix = `Write a time after ${from}.`;
      reject(context, { code: 'invalid_time', message, fix }, ['until']);
    }
    return { selection: selectionOf(keys), waiver: { reason, from, until, approvedBy } };
  }),
);
