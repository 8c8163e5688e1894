import { isMapping, valueAt } from '../document/document';
import { sameServer } from '../prometheus/address';
import { connectionOf } from './connection';
import { checkExpanded, invalid, type Place, withValue } from './document';
import type { Entry } from './entries';
import type { Connection, Datasource } from './load';
import { type DatasourceFields, datasourceSchema } from './schema';

const ADDRESS_KEYS = ['url', 'url_file'];

/** What still holds, and gives nothing away, when the same data is asked for at another address. */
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

export function datasourceOf({ name, place, complete }: Entry<DatasourceFields>): Datasource {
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
