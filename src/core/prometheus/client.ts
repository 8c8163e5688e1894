import { createHash, X509Certificate } from 'node:crypto';
import pLimit from 'p-limit';
import { namesCredential, namesTenant, printableUrl } from '../model/secrets';
import type { Span } from '../model/time';
import { baseOf, credentialsIn } from './address';
import type { Answer, Prometheus } from './api';
import { type Connection, Dispatcher } from './dispatch';
import { createExchange } from './exchange';
import { readLabelSets, readResult, readStrings } from './results';
import { RateLimiter } from './retry';
import { type Auth, DEFAULTS, type Fields, type Settings } from './settings';

/**
 * A client of one server, which lives as long as its owner. Its evaluations share sockets, tokens,
 * the concurrency limit and the request rate. An idle client does not keep the process alive.
 */
export interface Client {
  /**
   * The queries for one question. A deadline or a failed server ends only this evaluation. So does
   * `signal`, which fails every call, sent or waiting, and clears the deadline's timer.
   */
  beginEvaluation(signal?: AbortSignal): Prometheus;
}

/** Nothing is sent before the first call of an evaluation. */
export function connect(given: Settings, onQuery?: Connection['onQuery']): Client {
  const address = baseOf(given.url);
  const url = printableUrl(address);
  const params = new URL(given.url).searchParams;
  const { tenant, tenantHeader = DEFAULTS.tenantHeader, auth = credentialsIn(given.url) } = given;
  const headers = { ...given.headers, ...(tenant && { [tenantHeader.toLowerCase()]: tenant }) };
  const settings = { ...given, url: address, headers, auth };
  for (const [name, value] of Object.entries(given.params ?? {})) params.set(name, value);
  const identity = { url, address, tenant: tenantOf(settings, params) };
  const connection = {
    url,
    settings,
    exchange: createExchange(settings, params),
    concurrencyLimit: pLimit(settings.concurrency ?? DEFAULTS.concurrency),
    rateLimiter: new RateLimiter(),
    onQuery,
  };
  return {
    beginEvaluation: (signal) => ({
      ...identity,
      ...endpointsOver(new Dispatcher(connection, signal)),
    }),
  };
}

function endpointsOver(dispatcher: Dispatcher): Omit<Prometheus, 'url' | 'address' | 'tenant'> {
  const evaluate = async (endpoint: string, params: Fields, expected?: RegExp): Promise<Answer> => {
    const call = { endpoint, params, expected, read: readResult };
    const { data, warnings } = await dispatcher.send(call);
    return { series: data, warnings };
  };
  return {
    query: (query, time, expected) => evaluate('query', { query, time: String(time) }, expected),
    queryRange: (query, range, step, expected) =>
      evaluate('query_range', { query, ...between(range), step: String(step) }, expected),
    async series(match, range, limit): ReturnType<Prometheus['series']> {
      const params = { 'match[]': match, ...between(range), ...(limit && { limit: `${limit}` }) };
      const expected = limit ? /truncated due to limit/ : undefined;
      const call = { endpoint: 'series', params, expected, read: readLabelSets };
      // Older servers ignore the limit.
      return (await dispatcher.send(call)).data.slice(0, limit || undefined);
    },
    async labelValues(label, range, match): Promise<string[]> {
      const endpoint = `label/${pathName(label)}/values`;
      const params = { ...(match && { 'match[]': match }), ...between(range) };
      return (await dispatcher.send({ endpoint, params, getOnly: true, read: readStrings })).data;
    },
  };
}

function between({ start, end }: Span): Fields {
  return { start: String(start), end: String(end) };
}

/** A slash cannot be percent-encoded in this path, so such names take Prometheus's own escaping. */
function pathName(label: string): string {
  if (!/\/|^\.+$/.test(label)) return encodeURIComponent(label);
  const escape = (character: string): string =>
    character === '_' ? '__' : `_${character.codePointAt(0)?.toString(16)}_`;
  return `U__${label.replace(/^\d|[^a-z\d:]/giu, escape)}`;
}

type Pair = readonly [name: string, value: string];

/** Headers that differ from run to run, or describe the client, and select no data. */
const INCIDENTAL = /^(user-agent|cache-control|traceparent|tracestate|x-(request|correlation)-id)$/;

/**
 * Equal for connections to one URL that see the same data, whichever token they hold today.
 * A tenant's name stays readable. Anything else that may select data could be secret, and is hashed.
 */
function tenantOf(settings: Settings, params: URLSearchParams): string {
  const headers = Object.entries(settings.headers ?? {})
    .map(([name, value]): Pair => [name.toLowerCase(), value])
    .filter(([name]) => !INCIDENTAL.test(name));
  const fields = [...headers, ...[...params].map(([name, value]): Pair => [`?${name}`, value])];
  const selecting = fields.filter(([name]) => !namesCredential(name)).sort();
  const hasToken =
    selecting.length < fields.length || ['token', 'command'].includes(settings.auth?.kind ?? '');
  const hidden = [
    ...selecting.filter(([name]) => !namesTenant(name)),
    ...identityOf(settings.auth),
    ...subjectOf(settings.tls?.cert),
    ...(hasToken && settings.name !== undefined ? [['name', settings.name]] : []),
  ];
  const digest = createHash('sha256').update(JSON.stringify(hidden)).digest('hex').slice(0, 16);
  return [
    ...selecting.filter(([name]) => namesTenant(name)).map((pair) => pair.join('=')),
    ...(hidden.length > 0 ? [`#${digest}`] : []),
  ].join(' ');
}

function identityOf(auth: Auth | undefined): Pair[] {
  if (auth?.kind === 'basic') return [['user', auth.username]];
  if (auth?.kind !== 'oauth2') return [];
  return [['client', JSON.stringify([auth.clientId, auth.scopes.toSorted(), auth.params])]];
}

function subjectOf(certificate: string | undefined): Pair[] {
  if (certificate === undefined) return [];
  const { subject, subjectAltName = '' } = new X509Certificate(certificate);
  return [['subject', `${subject} ${subjectAltName}`]];
}
