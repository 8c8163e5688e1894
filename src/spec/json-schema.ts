import * as z from 'zod';
import { mapping, oneOrMany } from './fields';
import { specSchema } from './native/schema';

type JsonSchema = z.core.JSONSchema.BaseSchema;

/** What a validator accepts, for editors. Rules that span several keys are beyond it. */
export function jsonSchemaOf(validator: z.ZodType, title: string): JsonSchema {
  const schema = z.toJSONSchema(validator, {
    target: 'draft-7',
    io: 'input',
    reused: 'ref',
    override: ({ jsonSchema }) => {
      if (jsonSchema.properties === undefined) return;
      jsonSchema.additionalProperties ??= false;
      jsonSchema.patternProperties = { '^x-': {} };
    },
  });
  return { title, ...schema };
}

export function specJsonSchema(): JsonSchema {
  const file = mapping({ sli: oneOrMany(specSchema), $schema: z.string().optional() });
  return jsonSchemaOf(z.union([file, specSchema, z.array(file)]), 'slo spec');
}
