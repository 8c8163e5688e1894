import * as z from 'zod';
import { defaultsSchema } from '../spec/defaults';
import { mapping } from '../spec/fields';
import { jsonSchemaOf } from '../spec/json-schema';
import { receiverSchema } from './receivers';
import { datasourceSchema, runKeys } from './schema';

export function configJsonSchema(): ReturnType<typeof jsonSchemaOf> {
  const file = mapping({
    datasources: z.record(z.string(), datasourceSchema).nullish(),
    ...runKeys,
    defaults: defaultsSchema.nullish(),
    receivers: z.record(z.string(), receiverSchema).nullish(),
  });
  return jsonSchemaOf(file, 'slo.config.yaml');
}
