import type { Problem } from '../document/document';
import { closest, listOf } from '../model/text';
import type { Config } from './load';

/** Why a flag, a spec or the config file itself cannot have the datasource that it names. */
export function unknownDatasource(name: string, { datasources, file }: Config): Problem {
  const code = 'unknown_datasource';
  const where = file ?? 'slo.config.yaml';
  if (name.includes('://')) {
    const fix = `Declare the server under datasources in ${where}, and use its name.`;
    return { code, message: 'a datasource is chosen by name, not by URL', fix };
  }
  const names = [...datasources.keys()];
  const meant = closest(name, names);
  const choices =
    names.length > 0 ? `${where} has ${listOf(names)}.` : `Add it under datasources in ${where}.`;
  const fix = meant === undefined ? choices : `Did you mean "${meant}"?`;
  return { code, message: `there is no datasource "${name}"`, fix };
}

/** What to write in place of a receiver that the config does not have. */
export function receiverAdvice(name: string, { receivers }: Config): string {
  const names = [...receivers.keys()];
  const meant = closest(name, names);
  return meant ? `Did you mean "${meant}"?` : `The config has ${listOf(names, 8)}.`;
}
