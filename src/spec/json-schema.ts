import * as z from 'zod';
import { mapping, oneOrMany } from './fields';
import { specSchema } from './native/schema';

type JsonSchema = z.core.JSONSchema.BaseSchema;

/** What a validator accepts, for editors. Rules that span several keys are beyond it. */
export function jsonSchemaOf(validator: z.ZodType, title: string): JsonSchema {
  const schema = z.toJSONSchema(validator, {
    target: 'draft-7',
    io: 'input',
    override: ({ jsonSchema }) => {
      joinTypes(jsonSchema);
      if (jsonSchema.properties === undefined) return;
      jsonSchema.additionalProperties ??= false;
      jsonSchema.patternProperties = { '^x-': {} };
    },
  });
  return { title, ...schema };
}

/** A choice between bare types reads better, and shorter, as a list of them. */
function joinTypes(schema: JsonSchema): void {
  const types = schema.anyOf?.map(({ type, ...rest }) =>
    Object.keys(rest).length === 0 ? type : undefined,
  );
  if (types === undefined || types.includes(undefined)) return;
  delete schema.anyOf;
  Object.assign(schema, { type: types.flat() });
}

export function specJsonSchema(): JsonSchema {
  const spec = specSchema.meta({ id: 'spec' });
  const file = mapping({ sli: oneOrMany(spec), $schema: z.string().optional() }).meta({
    id: 'file',
  });
  const experience = z
    .unknown()
    .meta({ allOf: [{ $ref: '#/definitions/spec' }], required: ['covered_experience_id'] });
  return jsonSchemaOf(z.union([file, experience, z.array(file)]), 'slo spec');
}
