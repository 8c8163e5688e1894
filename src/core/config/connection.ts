import { resolve } from 'node:path';
import { checkShape } from '../document/shape';
import { type Fields, MEBIBYTE } from '../prometheus/settings';
import { authOf } from './auth';
import { type Connection, layered } from './config';
import {
  accept,
  type ConfigFile,
  folderOf,
  invalid,
  type Place,
  readDocument,
  secretOf,
  within,
} from './document';
import { routeOf } from './route';
import { type DatasourceFields, httpSchema } from './schema';
import { parseHeaderName, parseHeaderValue, parseUrl, readSecretFile } from './values';

/** Reads the files that a datasource names. Throws a `UsageError` that points at the key. */
export function connectionOf(fields: DatasourceFields, place: Place): Connection {
  const written = secretOf(fields, 'url', place);
  const url = written && accept(within(place, 'url_file'), parseUrl(written));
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
  const shared = readHttpConfig({ ...place.file, path, name: path });
  const setsProxy = (fields.proxy_url ?? fields.proxy_from_environment) !== undefined;
  return layered(shared, { ...own, proxy: setsProxy ? own.proxy : undefined });
}

/** Read as promtool reads it: without variables, and without the environment's proxy unless asked. */
export function readHttpConfig(file: ConfigFile): Connection {
  const document = readDocument(file);
  if (document === undefined) return { proxy: {} };
  const checked = checkShape(httpSchema, document);
  if ('diagnostics' in checked) throw invalid(file, checked.diagnostics);
  const fields = { proxy_from_environment: false, ...checked.value };
  return connectionOf(fields, { file, document, path: [] });
}

function headersOf(fields: DatasourceFields, place: Place): Fields {
  const plain = Object.entries(fields.headers ?? {}).map(([name, value]) => [
    accept(within(place, 'headers'), parseHeaderName(name)),
    value,
  ]);
  const listed = Object.entries(fields.http_headers ?? {}).map(([name, header]) => {
    const { values = [], secrets = [], files = [] } = header;
    const stored = files.map((path, index) => {
      const at = within(place, 'http_headers', name, 'files', index);
      return accept(at, parseHeaderValue(accept(at, readSecretFile(path, folderOf(place)))));
    });
    const value = [...values, ...secrets, ...stored].join(', ');
    return [accept(within(place, 'http_headers'), parseHeaderName(name)), value];
  });
  return Object.fromEntries([...listed, ...plain]) as Fields;
}
