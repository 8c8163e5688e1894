import type { SecureVersion } from 'node:tls';
import type { Proxy, Route, Tls } from '../prometheus/settings';
import { accept, type Place, refuse, secretOf, within } from './document';
import type { RouteFields } from './schema';
import { checkTls, parseHeaderName, proxyFromEnvironment } from './values';

const TLS_VERSIONS: Readonly<Record<string, SecureVersion>> = {
  TLS10: 'TLSv1',
  TLS11: 'TLSv1.1',
  TLS12: 'TLSv1.2',
  TLS13: 'TLSv1.3',
};

export function routeOf(fields: RouteFields, place: Place): Route {
  const tls = fields.tls_config && tlsOf(fields.tls_config, within(place, 'tls_config'));
  return { tls, proxy: proxyOf(fields, place) };
}

function tlsOf(fields: NonNullable<RouteFields['tls_config']>, place: Place): Tls {
  const tls = {
    ca: secretOf(fields, 'ca', place),
    cert: secretOf(fields, 'cert', place),
    key: secretOf(fields, 'key', place),
    servername: fields.server_name,
    rejectUnauthorized: fields.insecure_skip_verify !== true,
    minVersion: TLS_VERSIONS[fields.min_version ?? ''],
    maxVersion: TLS_VERSIONS[fields.max_version ?? ''],
  };
  return accept(place, checkTls(tls));
}

function proxyOf(fields: RouteFields, place: Place): Proxy | undefined {
  const { proxy_url: url, no_proxy: except, proxy_from_environment: fromEnvironment } = fields;
  const headers = Object.fromEntries(
    Object.entries(fields.proxy_connect_header ?? {}).map(([name, values]) => [
      accept(within(place, 'proxy_connect_header'), parseHeaderName(name)),
      values.join(', '),
    ]),
  );
  if (url !== undefined && fromEnvironment) {
    const problem = { message: 'proxy_url is set too', fix: 'Keep one.' };
    refuse(within(place, 'proxy_from_environment'), problem);
  }
  if (url !== undefined) return { http: url, https: url, except, headers };
  if (fromEnvironment === false) return {};
  const usual = proxyFromEnvironment(place.file.env);
  return { ...usual, except: `${usual.except},${except ?? ''}`, headers };
}
