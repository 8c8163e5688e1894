import { parseAddress } from './address';
import type { Answer, Prometheus, TimeRange } from './api';
import type { Dispatch, Hooks } from './dispatch';
import { DEFAULTS, type Fields, type Settings } from './settings';
import { readLabelSets, readResult, readStrings } from './shapes';
import { tenantOf } from './tenant';

/** A client for one run. Nothing is sent, and the deadline does not start, before the first call. */
export function connect(given: Settings, hooks: Hooks = {}): Prometheus {
  const { base: url, params, auth } = parseAddress(given.url);
  const { tenant, tenantHeader = DEFAULTS.tenantHeader } = given;
  const headers = { ...given.headers, ...(tenant && { [tenantHeader.toLowerCase()]: tenant }) };
  const settings = { ...given, url, headers, auth: given.auth ?? auth };
  for (const [name, value] of Object.entries(given.params ?? {})) params.set(name, value);

  let loading: Promise<Dispatch> | undefined;
  const dispatch: Dispatch = async (call) => {
    // axios is slow to load, and commands that stay offline should not wait for it.
    loading ??= import('./dispatch').then((it) => it.createDispatch(settings, params, hooks));
    return (await loading)(call);
  };
  const evaluate = async (endpoint: string, fields: Fields): Promise<Answer> => {
    const { data, doubts } = await dispatch({ endpoint, params: fields, read: readResult });
    return { series: data, doubts };
  };

  return {
    url,
    tenant: tenantOf(settings, params),
    query: (query, time) => evaluate('query', { query, time: String(time) }),
    queryRange: (query, range, step) =>
      evaluate('query_range', { query, ...between(range), step: String(step) }),
    async series(selector, range, limit): ReturnType<Prometheus['series']> {
      const fields = {
        'match[]': selector,
        ...between(range),
        ...(limit && { limit: `${limit}` }),
      };
      const { data } = await dispatch({ endpoint: 'series', params: fields, read: readLabelSets });
      // Older servers ignore the limit.
      return limit ? data.slice(0, limit) : data;
    },
    async labelValues(label, range, selector): Promise<string[]> {
      const endpoint = `label/${pathName(label)}/values`;
      const fields = { ...(selector && { 'match[]': selector }), ...between(range) };
      return (await dispatch({ endpoint, params: fields, getOnly: true, read: readStrings })).data;
    },
  };
}

function between({ start, end }: TimeRange): Fields {
  return { start: String(start), end: String(end) };
}

/** A slash cannot be percent-encoded in this path, so such names take Prometheus's own escaping. */
function pathName(label: string): string {
  if (!/\/|^\.+$/.test(label)) return encodeURIComponent(label);
  const escape = (character: string): string =>
    character === '_' ? '__' : `_${character.codePointAt(0)?.toString(16)}_`;
  return `U__${label.replace(/^\d|[^a-z\d:]/giu, escape)}`;
}
