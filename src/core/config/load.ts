import { existsSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import * as z from 'zod';
import { type JsonSchema, jsonSchemaOf, mapping, optional, parsed, word } from '../document/fields';
import type { Diagnostic, Location } from '../model/diagnostic';
import type { Env } from '../model/environment';
import { sameServer } from '../prometheus/address';
import { defaultsSchema } from '../spec/defaults';
import { type Config, type Connection, type Datasource, unknownDatasource } from './config';
import { connectionOf } from './connection';
import {
  type ConfigFile,
  type ConfigPlace,
  fieldsOf,
  invalid,
  readDocument,
  readEntries,
  readExpanded,
} from './document';
import { policiesSchema, waiversSchema } from './policies';
import { receiverOf, receiverSchema } from './receivers';
import { datasourceKeys, datasourceSchema, queryKeys } from './schema';
import { acceptSetting, parseDelay, parsePublicUrl, parseTimeLimit } from './values';

const FILE_NAMES = ['slo.config.yaml', 'slo.config.yml'];

export const NO_CONFIG: Config = {
  defaults: {},
  datasources: new Map(),
  receivers: new Map(),
  policies: [],
  waivers: [],
};

interface Options {
  readonly path?: string;
  readonly cwd: string;
  readonly env: Env;
}

/** The file that the user named, or else the nearest one upward. Throws a `UsageError`. */
export function loadConfig({ path: given, cwd, env }: Options): Config {
  const name = given ?? (env.SLO_CONFIG || undefined);
  const path = name === undefined ? findConfig(resolve(cwd)) : resolve(cwd, name);
  const file = path && { path, name: name ?? relative(cwd, path), named: name !== undefined, env };
  const config = file ? readConfig(file) : NO_CONFIG;
  if (!env.SLO_PUBLIC_URL) return config;
  const publicUrl = acceptSetting('SLO_PUBLIC_URL', parsePublicUrl(env.SLO_PUBLIC_URL));
  return { ...config, publicUrl };
}

export function findConfig(folder: string): string | undefined {
  const found = FILE_NAMES.map((name) => join(folder, name)).find((path) => existsSync(path));
  return found ?? (dirname(folder) === folder ? undefined : findConfig(dirname(folder)));
}

const configKeys = {
  datasources: optional(z.record(z.string(), datasourceSchema), 'Servers, by name.'),
  default_datasource: optional(word, 'Serves the specs that name no datasource.'),
  public_url: optional(parsed(parsePublicUrl), 'Where people reach slo serve.'),
  delay: optional(parsed(parseDelay), 'Evaluate this long before now.'),
  deadline: optional(parsed(parseTimeLimit), 'Time for all requests of a run.'),
  defaults: optional(defaultsSchema, 'What a spec gets where it says nothing itself.'),
  receivers: optional(z.record(z.string(), receiverSchema), 'Whom to notify, by name.'),
  policies: optional(policiesSchema, "Gates by label. A spec's own policy wins, unless enforced."),
  waivers: optional(waiversSchema, 'Breaches that may pass the gate for a time.'),
};

export function configJsonSchema(): JsonSchema {
  return jsonSchemaOf(mapping(configKeys), 'slo.config.yaml');
}

/** Throws a `UsageError` with every problem of the file. */
function readConfig(file: ConfigFile): Config {
  const top = readDocument(file);
  if (top === undefined) return { ...NO_CONFIG, file: file.name };
  const read = <T>(key: string, schema: z.ZodType<T>): T | undefined =>
    readExpanded(top.at(key), schema);
  const readList = <T>(key: string, schema: z.ZodType<T[]>): (T & { location: Location })[] => {
    const entries = read(key, schema.nullish()) ?? [];
    return entries.map((one, i) => ({ ...one, location: top.at(key, i).location }));
  };

  // Each section is checked by itself, because each fills in its variables at another time.
  const outline = Object.keys(configKeys).map((key) => [key, z.unknown().optional()]);
  top.read(mapping(Object.fromEntries(outline), hintFor));
  const config = {
    file: file.name,
    datasources: readEntries(top.at('datasources'), datasourceSchema, datasourceOf),
    defaultDatasource: read('default_datasource', configKeys.default_datasource),
    publicUrl: read('public_url', configKeys.public_url),
    delay: read('delay', configKeys.delay),
    deadline: read('deadline', configKeys.deadline),
    defaults: read('defaults', defaultsSchema.nullish()) ?? {},
    receivers: readEntries(top.at('receivers'), receiverSchema, receiverOf),
    policies: readList('policies', policiesSchema),
    waivers: readList('waivers', waiversSchema),
  };
  if (config.defaultDatasource !== undefined && !config.datasources.has(config.defaultDatasource)) {
    top.at('default_datasource').report(unknownDatasource(config.defaultDatasource, config));
  }
  if (top.diagnostics.length > 0) throw invalid(file, top.diagnostics.sort(byLine));
  return config;
}

/** Keys that are easily written at the top: a spec's `policy`, and those of the only server. */
function hintFor(key: string): string | undefined {
  if (key === 'policy') return 'Here it is a list: policies: [{ … }]';
  if (!Object.hasOwn(datasourceKeys, key)) return undefined;
  return `It belongs to a datasource: datasources: { main: { ${key}: … } }`;
}

function byLine(a: Diagnostic, b: Diagnostic): number {
  return (a.location?.line ?? 0) - (b.location?.line ?? 0);
}

const ADDRESS_KEYS = ['url', 'url_file'];

/** These keys hold no secret, so they still apply when `--url` points at another server. */
const PORTABLE_KEYS = ['tenant', 'tenant_header', 'timeout', ...Object.keys(queryKeys)];

function datasourceOf(entry: ConfigPlace): Datasource {
  const address = readExpanded(only(entry, ADDRESS_KEYS).apart(), datasourceSchema);
  const isAt = (url: string): boolean =>
    address !== undefined && sameServer(connectionOf(address, entry).url ?? url, url);
  const hasMore = Object.keys(entry.value ?? {}).some(
    (key) => !key.startsWith('x-') && ![...ADDRESS_KEYS, ...PORTABLE_KEYS].includes(key),
  );
  return {
    url: address?.url,
    open(instead): Connection {
      if (instead === undefined || isAt(instead)) {
        const name = String(entry.path.at(-1));
        return { name, ...connectionOf(fieldsOf(entry, datasourceSchema), entry) };
      }
      const portable = connectionOf(fieldsOf(only(entry, PORTABLE_KEYS), datasourceSchema), entry);
      return { ...portable, withheld: hasMore || Boolean(address?.url?.includes('@')) };
    },
  };
}

/** The mapping with none but these of its keys. */
function only(place: ConfigPlace, keys: readonly string[]): ConfigPlace {
  const kept = keys.filter((key) => place.has(key));
  return place.holding(Object.fromEntries(kept.map((key) => [key, place.at(key).value])));
}
