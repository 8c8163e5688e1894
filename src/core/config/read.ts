import * as z from 'zod';
import { isMapping, locationOf, problemAt, valueAt } from '../document/document';
import { jsonSchemaOf, mapping } from '../document/fields';
import { checkShape } from '../document/shape';
import type { Diagnostic, Location } from '../model/diagnostic';
import { sameServer } from '../prometheus/address';
import { defaultsSchema } from '../spec/defaults';
import { type Config, type Connection, type Datasource, unknownDatasource } from './config';
import { connectionOf } from './connection';
import {
  checkExpanded,
  type ConfigFile,
  type Entry,
  invalid,
  type Place,
  readDocument,
  readEntries,
  within,
  withValue,
} from './document';
import { policiesSchema, waiversSchema } from './policies';
import { readReceivers, receiverSchema } from './receivers';
import { type DatasourceFields, datasourceKeys, datasourceSchema, runKeys } from './schema';

const configKeys = {
  datasources: z.record(z.string(), datasourceSchema).optional().describe('Servers, by name.'),
  ...runKeys,
  defaults: defaultsSchema.optional().describe('What a spec gets where it says nothing itself.'),
  receivers: z.record(z.string(), receiverSchema).optional().describe('Whom to notify, by name.'),
  policies: policiesSchema
    .optional()
    .describe("Gates by label. A spec's own policy wins, unless enforced."),
  waivers: waiversSchema.optional().describe('Breaches that may pass the gate for a time.'),
};

/** The whole file, as editors check it. */
const configSchema = mapping(configKeys);

const entries = z.record(z.string(), z.unknown()).nullish();

/** A run checks each section by itself, because each fills in its variables at another time. */
const outline = mapping({
  ...Object.fromEntries(Object.keys(configKeys).map((key) => [key, z.unknown().optional()])),
  datasources: entries,
  receivers: entries,
});

/** Throws a `UsageError` with every problem of the file. */
export function readConfig(file: ConfigFile): Config {
  const empty = { file: file.name, defaults: {}, receivers: new Map(), policies: [], waivers: [] };
  const document = readDocument(file);
  if (document === undefined) return { ...empty, datasources: new Map() };

  const root: Place = { file, document, path: [] };
  const problems: Diagnostic[] = [];
  const read = <T>(key: string, schema: z.ZodType<T>): T | undefined => {
    const checked = checkExpanded(schema, within(root, key));
    if ('value' in checked) return checked.value;
    problems.push(...checked.diagnostics);
    return undefined;
  };
  const readList = <T>(key: string, schema: z.ZodType<T[]>): (T & { location: Location })[] =>
    (read(key, schema.nullish()) ?? []).map((entry, i) => {
      return { ...entry, location: locationOf(document, [key, i]) };
    });

  const whole = checkShape(outline, root.document);
  if ('diagnostics' in whole) problems.push(...whole.diagnostics.map(withHint));
  const servers = readEntries(datasourceSchema, within(root, 'datasources'), problems);
  const datasources = new Map(servers.map((entry) => [entry.name, datasourceOf(entry)]));
  const config = {
    ...empty,
    datasources,
    defaultDatasource: read('default_datasource', runKeys.default_datasource),
    publicUrl: read('public_url', runKeys.public_url),
    delay: read('delay', runKeys.delay),
    deadline: read('deadline', runKeys.deadline),
    defaults: read('defaults', defaultsSchema.nullish()) ?? {},
    receivers: readReceivers(within(root, 'receivers'), problems),
    policies: readList('policies', policiesSchema),
    waivers: readList('waivers', waiversSchema),
  };
  if (config.defaultDatasource !== undefined && !datasources.has(config.defaultDatasource)) {
    const problem = unknownDatasource(config.defaultDatasource, config);
    problems.push(problemAt(document, ['default_datasource'], problem));
  }
  if (problems.length > 0) throw invalid(file, problems.sort(byLine));
  return config;
}

/** Keys that are easily written at the top: a spec's `policy`, and those of the only server. */
function withHint(diagnostic: Diagnostic): Diagnostic {
  const key = /^unknown key "(\w+)"$/.exec(diagnostic.message)?.[1];
  if (key === 'policy') return { ...diagnostic, fix: 'Here it is a list: policies: [{ … }]' };
  if (key === undefined || !Object.hasOwn(datasourceKeys, key)) return diagnostic;
  return { ...diagnostic, fix: `It belongs to a datasource: datasources: { main: { ${key}: … } }` };
}

function byLine(a: Diagnostic, b: Diagnostic): number {
  return (a.location?.line ?? 0) - (b.location?.line ?? 0);
}

const ADDRESS_KEYS = ['url', 'url_file'];

/** These keys hold no secret, so they still apply when `--url` points at another server. */
const PORTABLE_KEYS = [
  'tenant',
  'tenant_header',
  'timeout',
  'concurrency',
  'retries',
  'max_reply_mib',
  'allow_partial',
  'replica_labels',
];

function datasourceOf({ name, place, complete }: Entry<DatasourceFields>): Datasource {
  const written = valueAt(place.document, place.path);
  const entries = Object.entries(isMapping(written) ? written : {});
  const only = (keys: readonly string[]): Place =>
    withValue(place, Object.fromEntries(entries.filter(([key]) => keys.includes(key))));
  const address = checkExpanded(datasourceSchema, only(ADDRESS_KEYS));
  const isAt = (url: string): boolean => {
    if (!('value' in address)) return false;
    const own = connectionOf(address.value, place).url;
    return own === undefined || sameServer(own, url);
  };
  const portable = (): Connection => {
    const checked = checkExpanded(datasourceSchema, only(PORTABLE_KEYS));
    if ('value' in checked) return connectionOf(checked.value, place);
    throw invalid(place.file, checked.diagnostics);
  };
  const hasMore = entries.some(
    ([key]) => !key.startsWith('x-') && ![...ADDRESS_KEYS, ...PORTABLE_KEYS].includes(key),
  );
  const url = 'value' in address ? address.value.url : undefined;
  return {
    url,
    open(instead): ReturnType<Datasource['open']> {
      if (instead === undefined || isAt(instead)) {
        return { name, ...connectionOf(complete(), place) };
      }
      return { ...portable(), withheld: hasMore || Boolean(url?.includes('@')) };
    },
  };
}

export function configJsonSchema(): ReturnType<typeof jsonSchemaOf> {
  return jsonSchemaOf(configSchema, 'slo.config.yaml');
}
