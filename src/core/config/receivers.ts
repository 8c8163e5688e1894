import * as z from 'zod';
import {
  choice,
  duration,
  flag,
  mapping,
  oneOrMany,
  parsed,
  reject,
  text,
  word,
} from '../document/fields';
import { listOf } from '../model/text';
import { HOUR, MINUTE } from '../model/time';
import type { Connection, Receiver, ReceiverKind } from './config';
import { connectionOf } from './connection';
import { type ConfigPlace, fieldsOf, readExpanded } from './document';
import { endpointKeys } from './schema';
import { parseRetries, parseUrl } from './values';

const labelName = parsed<string>((value) => {
  if (/^(?!__|(job|slo|alertname|severity)$)[a-zA-Z_]\w*$/.test(value)) return { value };
  const fix = 'Use letters, digits and underscores, and not job, slo, alertname or severity.';
  return { problem: { message: `"${value}" cannot be a receiver's label`, fix } };
});

const behaviourKeys = {
  type: choice(['slack', 'webhook', 'alertmanager', 'pushgateway']),
  default: flag.optional(),
  send: choice(['changes', 'problems', 'always']).optional(),
  expire_after: duration.optional(),
  job: word.optional(),
  labels: z.record(labelName, text).optional(),
};

const TYPES_OF_KEY = {
  send: ['slack', 'webhook'],
  expire_after: ['alertmanager'],
  job: ['pushgateway'],
  labels: ['alertmanager', 'pushgateway'],
};

export const receiverSchema = mapping({
  ...behaviourKeys,
  ...endpointKeys,
  url: oneOrMany(parsed(parseUrl)).optional(),
  retries: parsed(parseRetries).optional(),
}).check((context) => {
  const fields = context.value;
  const refuse = (key: string, message: string, fix: string): void =>
    void reject(context, { code: 'invalid_value', message, fix }, [key]);
  const urls = fields.url?.length ?? 0;
  if (urls === 0 && fields.url_file === undefined) {
    refuse('type', 'a receiver needs an address', 'Add url or url_file.');
  }
  if (urls > 1 && fields.type !== 'alertmanager') {
    refuse('url', 'only an Alertmanager cluster has several URLs', 'Make a receiver for each.');
  }
  for (const [key, types] of Object.entries(TYPES_OF_KEY)) {
    if (key in fields && !types.includes(fields.type)) {
      refuse(key, `${key} is for ${listOf(types)} receivers only`, 'Remove it.');
    }
  }
  if ((fields.expire_after ?? MINUTE) < MINUTE) {
    const fix = 'Give several times the gap between runs.';
    refuse('expire_after', 'alerts would expire at once', fix);
  }
});

export function receiverOf(entry: ConfigPlace): Receiver {
  return {
    isDefault: readExpanded(entry.at('default').apart(), behaviourKeys.default) === true,
    kind(): ReceiverKind {
      // A dry run can do without the variables that hold the address and the credentials.
      const fields =
        readExpanded(entry.apart(), receiverSchema) ??
        entry.apart().read(z.object(behaviourKeys)) ??
        fieldsOf(entry, receiverSchema);
      const { type, send = 'changes', job = 'slo', labels = {}, expire_after } = fields;
      if (type === 'alertmanager') return { type, labels, expireAfter: expire_after ?? 2 * HOUR };
      return type === 'pushgateway' ? { type, job, labels } : { type, send };
    },
    open(): Connection[] {
      const { url: urls = [], ...rest } = fieldsOf(entry, receiverSchema);
      const each = urls.length > 0 ? urls : [undefined];
      return each.map((url) => connectionOf({ ...rest, url }, entry));
    },
  };
}
