import * as z from 'zod';
import { parseDuration } from '../model/duration';
import { SEND_POLICIES } from '../model/receiver';
import { MINUTE } from '../model/time';

const text = z.string().min(1);

const labels = z
  .record(
    z.string().regex(/^[a-zA-Z_]\w*$/, 'a label name has only letters, digits and underscores'),
    z.coerce.string(),
  )
  .default({});

const expiry = z.coerce
  .string()
  .transform((value) => parseDuration(value) ?? 0)
  .refine((seconds) => seconds >= MINUTE, 'expected a duration of 1m or more, such as 2h');

/** Addresses and credentials stay as written: a run that sends nothing needs none of them. */
const shared = {
  url: text.optional(),
  url_file: text.optional(),
  default: z.boolean().default(false),
};

const send = z.enum(SEND_POLICIES).default('changes');

const receiverSchema = z
  .discriminatedUnion('type', [
    z.strictObject({ type: z.literal('slack'), ...shared, send }),
    z.strictObject({ type: z.literal('webhook'), ...shared, send }),
    z.strictObject({
      type: z.literal('alertmanager'),
      ...shared,
      url: z.union([text, z.array(text).min(1)]).optional(),
      expire_after: expiry.prefault('2h'),
      labels,
    }),
    z.strictObject({ type: z.literal('pushgateway'), ...shared, job: text.default('slo'), labels }),
  ])
  .refine(
    (receiver) => (receiver.url === undefined) !== (receiver.url_file === undefined),
    'a receiver needs exactly one of url and url_file',
  );

/** The `receivers:` section of the config file, by name. */
export const receiversSchema = z.record(z.string(), receiverSchema);

export type ReceiverConfig = z.output<typeof receiverSchema>;
