import { isMapping, type YamlDocument } from '../document';
import type * as Readers from './read';

/** Keys at the top of slo-generator's shared config, of a rule file and of a kustomization. */
const TELLING_KEYS = ['error_budget_policies', 'backends', 'groups', 'resources'];

/** Another tool's spec, or something that may lie beside one, such as a Kubernetes manifest. */
export function isForeign({ value }: YamlDocument): boolean {
  const objects: unknown[] = Array.isArray(value) ? value : [value];
  return objects.length > 0 && objects.every((object) => isMapping(object) && isKnown(object));
}

function isKnown(object: Record<string, unknown>): boolean {
  const has = (key: string): boolean => Object.hasOwn(object, key);
  const isSloth = has('slos') && (has('version') || has('service'));
  return has('apiVersion') || (has('kind') && has('metadata')) || isSloth || TELLING_KEYS.some(has);
}

/** Takes all of a run's foreign documents at once, because references cross files. */
export const readForeign: typeof Readers.readObjects = (documents, defaults) => {
  if (documents.length === 0) return { slos: [], diagnostics: [] };
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- most runs need no reader
  return (require('./read') as typeof Readers).readObjects(documents, defaults);
};
