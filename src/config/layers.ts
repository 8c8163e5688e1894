import { DEFAULTS, type Fields } from '../prometheus/settings';
import type { Connection } from './load';

/** What `over` sets wins. Headers and TLS settings are merged one by one. */
export function layered(under: Connection, over: Connection): Connection {
  const headers = { ...lowered(under.headers), ...lowered(over.headers) };
  const given = lowered(over.headers);
  // A header and a key may say the same thing, and the upper layer wins whichever it used.
  const shadowed = {
    ...('authorization' in given && { auth: undefined }),
    ...((under.tenantHeader ?? DEFAULTS.tenantHeader).toLowerCase() in given && {
      tenant: undefined,
    }),
  };
  const tls = (under.tls ?? over.tls) && { ...under.tls, ...defined(over.tls ?? {}) };
  return { ...under, ...shadowed, ...defined(over), headers, tls };
}

function lowered(headers: Fields = {}): Fields {
  return Object.fromEntries(Object.entries(headers).map(([name, it]) => [name.toLowerCase(), it]));
}

function defined<T extends object>(fields: T): Partial<T> {
  const entries = Object.entries(fields).filter(([, value]) => value !== undefined);
  return Object.fromEntries(entries) as Partial<T>;
}
