import { dirname } from 'node:path';
import * as z from 'zod';
import type { Diagnostic } from '../model/diagnostic';
import { defaultsSchema } from '../spec/defaults';
import { asWritten, isMapping, problemAt, valueAt } from '../spec/document';
import { mapping } from '../spec/fields';
import { checkShape } from '../spec/shape';
import { connectionOf } from './connection';
import {
  type Checked,
  checkExpanded,
  type ConfigFile,
  invalid,
  type Place,
  readDocument,
  within,
} from './document';
import type { Config, Datasource } from './load';
import { unknownDatasource } from './names';
import { receiversSchema } from './receivers';
import { datasourceSchema, runKeys } from './schema';

const section = z.unknown().optional();

/** Each section is checked by itself, because each fills in its variables at another time. */
const outline = mapping({
  datasources: z.record(z.string(), z.unknown()).nullish(),
  default_datasource: section,
  delay: section,
  deadline: section,
  defaults: section,
  receivers: section,
});

/** Throws a `UsageError` with every problem of the file. */
export function readConfig(file: ConfigFile): Config {
  const empty = { file: file.name, folder: dirname(file.path), defaults: {}, receivers: {} };
  const typed = readDocument(file);
  if (typed === undefined) return { ...empty, datasources: new Map() };

  const root: Place = { file, document: asWritten(typed), path: [] };
  const problems: Diagnostic[] = [];
  const take = <T>(checked: Checked<T>): T | undefined => {
    if ('value' in checked) return checked.value;
    problems.push(...checked.diagnostics);
    return undefined;
  };
  const read = <T>(key: string, schema: z.ZodType<T>): T | undefined =>
    take(checkExpanded(schema, within(root, key)));

  take(checkShape(outline, root.document));
  const datasources = readDatasources(within(root, 'datasources'), problems);
  const config = {
    ...empty,
    datasources,
    defaultDatasource: read('default_datasource', runKeys.default_datasource),
    delay: read('delay', runKeys.delay),
    deadline: read('deadline', runKeys.deadline),
    defaults: read('defaults', defaultsSchema.nullish()) ?? {},
    receivers: take(checkShape(receiversSchema.nullish(), typed, ['receivers'])) ?? {},
  };
  if (config.defaultDatasource !== undefined && !datasources.has(config.defaultDatasource)) {
    const problem = unknownDatasource(config.defaultDatasource, config);
    problems.push(problemAt(typed, ['default_datasource'], problem));
  }
  if (problems.length > 0) throw invalid(file, problems.sort(byLine));
  return config;
}

function byLine(a: Diagnostic, b: Diagnostic): number {
  return (a.location?.line ?? 0) - (b.location?.line ?? 0);
}

/** A variable that is not set is a problem only for a run that uses the datasource. */
function readDatasources(place: Place, problems: Diagnostic[]): Map<string, Datasource> {
  const entries = valueAt(place.document, place.path);
  const datasources = new Map<string, Datasource>();
  for (const name of isMapping(entries) ? Object.keys(entries) : []) {
    const entry = within(place, name);
    const checked = checkExpanded(datasourceSchema, entry);
    const diagnostics = 'value' in checked ? [] : checked.diagnostics;
    problems.push(...diagnostics.filter(({ code }) => code !== 'unset_variable'));
    datasources.set(name, {
      url: 'value' in checked ? checked.value.url : undefined,
      open() {
        if ('value' in checked) return { name, ...connectionOf(checked.value, entry) };
        throw invalid(place.file, diagnostics);
      },
    });
  }
  return datasources;
}
