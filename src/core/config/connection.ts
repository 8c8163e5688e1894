import { dirname, resolve } from 'node:path';
import { credentialsIn } from '../prometheus/address';
import { type Auth, type AwsKeys, type Fields, MEBIBYTE, type Route } from '../prometheus/settings';
import { type Connection, layered } from './config';
import {
  accept,
  type ConfigFile,
  type ConfigPlace,
  invalid,
  readDocument,
  refuse,
} from './document';
import { type DatasourceFields, httpSchema, type RouteFields } from './schema';
import {
  checkTls,
  parseHeaderValue,
  parseUrl,
  proxyFromEnvironment,
  readSecretFile,
} from './values';

/** Reads the files that a datasource names. Throws a `UsageError` that points at the key. */
export function connectionOf(fields: DatasourceFields, place: ConfigPlace): Connection {
  const written = secretOf(fields, 'url', place);
  const url = written && accept(place.at('url_file'), parseUrl(written));
  const own: Connection = {
    url,
    auth: authOf(fields, place, url),
    ...routeOf(fields, place),
    headers: headersOf(fields, place),
    params: fields.params,
    tenant: fields.tenant,
    tenantHeader: fields.tenant_header,
    followRedirects: fields.follow_redirects,
    timeout: fields.timeout,
    concurrency: fields.concurrency,
    retries: fields.retries,
    maxReplyBytes: fields.max_reply_mib && fields.max_reply_mib * MEBIBYTE,
    allowPartial: fields.allow_partial,
    replicaLabels: fields.replica_labels,
  };
  if (fields.http_config_file === undefined) return own;
  const path = resolve(folderOf(place), fields.http_config_file);
  const shared = readHttpConfig({ ...place.document, path, name: path });
  const setsProxy = (fields.proxy_url ?? fields.proxy_from_environment) !== undefined;
  return layered(shared, { ...own, proxy: setsProxy ? own.proxy : undefined });
}

/** Read as promtool reads it: without variables, and without the environment's proxy unless asked. */
export function readHttpConfig(file: ConfigFile): Connection {
  const top = readDocument(file);
  if (top === undefined) return { proxy: {} };
  const fields = top.read(httpSchema);
  if (fields === undefined) throw invalid(file, top.diagnostics);
  return connectionOf({ proxy_from_environment: false, ...fields }, top);
}

function folderOf({ document }: ConfigPlace): string {
  return dirname(document.path);
}

function headersOf(fields: DatasourceFields, place: ConfigPlace): Fields {
  const listed = Object.entries(fields.http_headers ?? {}).map(([name, header]) => {
    const stored = (header.files ?? []).map((path, index) => {
      const at = place.at('http_headers', name, 'files', index);
      return accept(at, parseHeaderValue(accept(at, readSecretFile(path, folderOf(place)))));
    });
    return [name, [header.values, header.secrets, ...stored].filter(Boolean).join(', ')];
  });
  return { ...Object.fromEntries(listed), ...fields.headers };
}

type Section<Key extends keyof DatasourceFields> = NonNullable<DatasourceFields[Key]>;

const METHODS = [
  'basic_auth',
  'authorization',
  'bearer_token',
  'bearer_token_file',
  'oauth2',
  'sigv4',
  'token_command',
] as const;

function authOf(fields: DatasourceFields, place: ConfigPlace, url?: string): Auth | undefined {
  const inUrl = url !== undefined && credentialsIn(url) ? ['a user in the URL'] : [];
  const given = METHODS.filter((key) => fields[key] !== undefined);
  const method = given.at(-1);
  if (method === undefined) return undefined;
  const at = place.at(method);
  const [other] = [...given.slice(0, -1), ...inUrl];
  if (other) refuse(at, { message: `${other} is set too`, fix: 'Keep one way to sign in.' });

  const { basic_auth: basic, authorization, oauth2, sigv4, token_command: command } = fields;
  if (basic) {
    const username = requiredSecretOf(basic, 'username', at);
    return { kind: 'basic', username, password: secretOf(basic, 'password', at) ?? '' };
  }
  if (oauth2) return oauth2Of(oauth2, at);
  if (sigv4) return sigV4Of(sigv4, at, url);
  if (command) return commandOf(command, at);
  const token = authorization
    ? requiredSecretOf(authorization, 'credentials', at)
    : requiredSecretOf(fields, 'bearer_token', place);
  const scheme = authorization?.type ?? 'Bearer';
  return { kind: 'token', scheme, token: accept(at, parseHeaderValue(token)) };
}

function oauth2Of(fields: Section<'oauth2'>, place: ConfigPlace): Auth {
  return {
    kind: 'oauth2',
    tokenUrl: fields.token_url,
    clientId: fields.client_id,
    clientSecret: secretOf(fields, 'client_secret', place) ?? '',
    scopes: fields.scopes ?? [],
    params: fields.endpoint_params ?? {},
    route: routeOf(fields, place),
  };
}

const REGION_IN_HOST = /\.([a-z]+(?:-[a-z]+)+-\d+)\.(?:vpce\.)?(?:amazonaws\.com|api\.aws)/;

function sigV4Of(fields: Section<'sigv4'>, place: ConfigPlace, url = ''): Auth {
  const { env } = place.document;
  const inHost = REGION_IN_HOST.exec(url)?.[1];
  const region = fields.region ?? inHost ?? (env.AWS_REGION || env.AWS_DEFAULT_REGION);
  if (!region) refuse(place, { message: 'no region', fix: 'Add region, or set AWS_REGION.' });
  if (fields.external_id !== undefined && fields.role_arn === undefined) {
    refuse(place.at('external_id'), { message: 'no role', fix: 'Add role_arn.' });
  }
  return {
    kind: 'sigv4',
    region,
    service: fields.service_name ?? 'aps',
    keys: awsKeysOf(fields, place),
    profile: fields.profile,
    roleArn: fields.role_arn,
    externalId: fields.external_id,
    route: { proxy: proxyFromEnvironment(env) },
  };
}

/** The file's keys, else the environment's unless the file names a profile. Without any, the SDK looks. */
function awsKeysOf(fields: Section<'sigv4'>, place: ConfigPlace): AwsKeys | undefined {
  if (fields.access_key !== undefined) {
    const secretAccessKey = requiredSecretOf(fields, 'secret_key', place);
    return { accessKeyId: fields.access_key, secretAccessKey };
  }
  const { env } = place.document;
  const { AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: secretAccessKey } = env;
  if (fields.profile !== undefined || !accessKeyId || !secretAccessKey) return undefined;
  return { accessKeyId, secretAccessKey, sessionToken: env.AWS_SESSION_TOKEN || undefined };
}

/** Entering a folder must not be enough to run a program that someone else chose. */
function commandOf(words: readonly string[], place: ConfigPlace): Auth {
  const { named, name, env } = place.document;
  if (!named) {
    const message = 'a command runs only from a config file that you name';
    refuse(place, { message, fix: `If you trust the file, pass --config ${name}.` });
  }
  const [program, ...args] = words.length === 1 ? words.join('').trim().split(/\s+/) : words;
  if (!program) refuse(place, { message: 'no program', fix: 'Write it like [gcloud, auth, …].' });
  return { kind: 'command', program, args, cwd: folderOf(place), env };
}

const TLS_VERSIONS = {
  TLS10: 'TLSv1',
  TLS11: 'TLSv1.1',
  TLS12: 'TLSv1.2',
  TLS13: 'TLSv1.3',
} as const;

function routeOf(fields: RouteFields, place: ConfigPlace): Route {
  const [keys, at] = [fields.tls_config, place.at('tls_config')];
  const tls = keys && {
    ca: secretOf(keys, 'ca', at),
    cert: secretOf(keys, 'cert', at),
    key: secretOf(keys, 'key', at),
    servername: keys.server_name,
    rejectUnauthorized: keys.insecure_skip_verify !== true,
    minVersion: keys.min_version && TLS_VERSIONS[keys.min_version],
    maxVersion: keys.max_version && TLS_VERSIONS[keys.max_version],
  };
  return { tls: tls && accept(at, checkTls(tls)), proxy: proxyOf(fields, place) };
}

function proxyOf(fields: RouteFields, place: ConfigPlace): Route['proxy'] {
  const { proxy_url: url, no_proxy: except, proxy_from_environment: fromEnvironment } = fields;
  const headers = fields.proxy_connect_header ?? {};
  if (url !== undefined && fromEnvironment) {
    refuse(place.at('proxy_from_environment'), {
      message: 'proxy_url is set too',
      fix: 'Keep one.',
    });
  }
  if (url !== undefined) return { http: url, https: url, except, headers };
  if (fromEnvironment === false) return {};
  const usual = proxyFromEnvironment(place.document.env);
  return { ...usual, except: `${usual.except},${except ?? ''}`, headers };
}

type Secret<Key extends string> = { readonly [Name in Key | `${Key}_file`]?: string };

/** The value that is written under `key`, or kept in the file under `<key>_file`. */
function secretOf<K extends string>(
  fields: Secret<K>,
  key: K,
  place: ConfigPlace,
): string | undefined {
  const [written, path] = [fields[key], fields[`${key}_file`]];
  if (path === undefined) return written;
  const file = place.at(`${key}_file`);
  if (written !== undefined) refuse(file, { message: `${key} is set too`, fix: 'Keep one.' });
  return accept(file, readSecretFile(path, folderOf(place)));
}

function requiredSecretOf<K extends string>(fields: Secret<K>, key: K, place: ConfigPlace): string {
  const problem = { message: `${key} is missing`, fix: `Add ${key} or ${key}_file.` };
  return secretOf(fields, key, place) ?? refuse(place, problem);
}
