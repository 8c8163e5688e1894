import { jsonSchemaOf } from '../document/fields';
import { configSchema } from './read';

export function configJsonSchema(): ReturnType<typeof jsonSchemaOf> {
  return jsonSchemaOf(configSchema, 'slo.config.yaml');
}
