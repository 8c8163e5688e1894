// Turns an HTTP reply into the API's data and warnings, or into the fault that it stands for.
import { parseJson } from '../model/text';
import { cutReply, Fault, type Peer } from './fault';
import { isRecord } from './results';
import { parseRetryAfter } from './retry';
import type { HttpReply } from './transport';

export interface Envelope<T = unknown> {
  readonly data: T;
  /** Why the data may be incomplete. */
  readonly warnings: readonly string[];
}

/**
 * Most PromQL warnings report a loss: where histograms with different buckets meet, `sum()` drops its
 * whole result and only warns. So every warning counts, but for these that are known to lose nothing.
 */
const HARMLESS = new RegExp(
  [
    '^PromQL info:',
    '^\\d+ more info annotations omitted',
    '^PromQL warning: this native histogram metric is not a (counter|gauge)',
    '^PromQL warning: (conflicting counter resets|sort is ineffective|range too short)',
  ].join('|'),
);

/** The content of a successful reply. Throws a `Fault` for any other. */
export function openEnvelope(reply: HttpReply, peer: Peer): Envelope {
  const json = parseJson(reply.body);
  const fields = isRecord(json) ? json : {};
  if (reply.status >= 300 || fields.status === 'error') {
    const text = [fields.error, fields.message].find((field) => typeof field === 'string');
    throw refusal(reply, isHtml(reply) ? '' : (text ?? reply.body), fields.errorType, peer);
  }
  if (fields.status === 'success') return { data: fields.data, warnings: warningsIn(fields, peer) };
  if (isHtml(reply)) {
    const text = `${peer.url} answered with an HTML page, probably a login page. Use the API's own URL, with credentials that need no browser.`;
    throw new Fault('unreachable', text, { blame: 'unclear' });
  }
  throw json === undefined && /^\s*(\{|$)/.test(reply.body) ? cutReply(peer) : notPrometheus(peer);
}

function warningsIn(fields: Readonly<Record<string, unknown>>, peer: Peer): string[] {
  const warnings = [fields.warnings ?? []]
    .flat()
    .map((warning: unknown) => (typeof warning === 'string' ? warning : JSON.stringify(warning)))
    .filter((warning) => !HARMLESS.test(warning))
    .map(peer.quote);
  return fields.isPartial ? ['some storage nodes did not answer', ...warnings] : warnings;
}

export function notPrometheus(peer: Peer): Fault {
  const text = `The reply from ${peer.url} is not in the format of the Prometheus API. Check that the URL is that of the query API.`;
  return new Fault('server_fault', text, { blame: 'unclear' });
}

export function partialAnswer(peer: Peer, warnings: readonly string[]): Fault {
  const fix = warnings.some((warning) => warning.startsWith('PromQL warning:'))
    ? 'It dropped series that it could not combine. Select series of one type, or apply histogram_count and histogram_fraction before sum.'
    : 'Mend the missing store, or accept such answers with --allow-partial.';
  const text = `${peer.url} gave a partial answer (${warnings.slice(0, 3).join('; ')}). ${fix}`;
  return new Fault('partial', text, { blame: 'query' });
}

/** Backends use different HTTP statuses for the same refusal, so it is recognised by its text. */
const OVER_LIMIT = new RegExp(
  [
    'too many (samples|series|points|chunks|time ?series)',
    'exceed(s|ed)? (the )?(configured )?(limit|max)',
    'exceeded \\w+ limit|limit (was |has been )?(exceeded|hit|reached)|(series|chunks?|samples) limit',
    'hit the .{0,40}limit',
    'cannot select more than|not enough memory|-search\\.max(?!Concurrent|Queue)',
    'err-mimir-max-|resource ?exhausted|larger than max',
    '(range|query|response|result) (is )?too (long|large|wide|big)',
    '(range|duration|period|interval).{0,60}(exceed|(longer|greater|more) than)',
  ].join('|'),
  'i',
);
const TIMED_OUT = /timed out|timeout|deadline exceeded|maxQueryDuration/i;
const RATE_LIMITED = /maxConcurrentRequests|too many (outstanding )?requests|rate.?limit/i;
const OUTSIDE_RETENTION = /-denyQueriesOutsideRetention/;
const AGGREGATED = /(can't|cannot) query aggregated metric/i;
const NO_TENANT = /no org id|(missing|no) tenant/i;

export function isHtml(reply: HttpReply): boolean {
  return /^\s*</.test(reply.body.slice(0, 200));
}

/** For a reply that is not a success. `text` is the `error` of a JSON reply, or else the body. */
function refusal(reply: HttpReply, text: string, type: unknown, peer: Peer): Fault {
  const { status } = reply;
  const words = peer.quote(text);
  const said = words === '' ? `HTTP ${status}` : `HTTP ${status}: ${words}`;
  const retryAfter = parseRetryAfter(reply.headers['retry-after']);

  if ([401, 403, 407].includes(status) || NO_TENANT.test(words)) {
    const message = `${peer.url} denied access (${said}). ${accessAdvice(status, words, peer)}`;
    return new Fault('unauthorized', message, { blame: 'unclear' });
  }
  if (/HTTP request (to an|was sent to) HTTPS/i.test(reply.body)) {
    const message = `${peer.url} expects TLS. Use https:// in place of http://.`;
    return new Fault('unreachable', message, { blame: 'server' });
  }
  if ([404, 405, 501].includes(status) || /unsupported (path|URL format)/i.test(words)) {
    const message = `${peer.url} has no Prometheus API at this path (HTTP ${status}). Give the URL up to /api/v1, with any prefix such as /prometheus.`;
    return new Fault('unreachable', message, { blame: 'unclear' });
  }
  if (status === 429 || RATE_LIMITED.test(withoutQuotes(text))) {
    const message = `${peer.url} is turning requests away (${said}). Lower --concurrency, or try again later.`;
    return new Fault('server_fault', message, { blame: 'unclear', rateLimited: true, retryAfter });
  }
  // A parse error repeats the query, whose label values could hold any of the words below.
  if (!/parse error|cannot parse|unparsed data/i.test(text)) {
    if (OUTSIDE_RETENTION.test(text)) {
      const message = `${peer.url} refuses queries that reach back beyond its retention (${said}). Shorten the period, or raise the retention.`;
      return new Fault('outside_retention', message, { blame: 'query' });
    }
    if (AGGREGATED.test(text)) {
      const message = `${peer.url} keeps this metric only in aggregated form (${said}). Exempt the metric, or the labels that the spec needs, from Adaptive Metrics.`;
      return new Fault('aggregated', message, { blame: 'query' });
    }
    if (status === 413 || status === 414 || OVER_LIMIT.test(text)) {
      const message = `${peer.url} refused a query as too large (${said}). Select fewer series, or raise the server's limit.`;
      return new Fault('too_expensive', message, { blame: 'query' });
    }
    if (type === 'timeout' || [408, 504, 524].includes(status) || saysTimedOut(text)) {
      const message = `${peer.url} gave up on a query as too slow (${said}). Check its load, or raise its query timeout.`;
      return new Fault('too_expensive', message, { blame: 'unclear' });
    }
  }
  if (status >= 499) {
    const message = `${peer.url} failed to answer (${said}). Check the server's health and log.`;
    return new Fault('server_fault', message, { blame: 'unclear', retryable: true, retryAfter });
  }
  const message = `${peer.url} rejected a query (${said}). Run with --verbose to see the query.`;
  return new Fault('bad_query', message, { blame: 'query' });
}

/**
 * The word "timeout" also occurs in a repeated query, as in `outcome="timeout"`, and in the failure to
 * dial a store that is down. Neither means that the query was too slow.
 */
function saysTimedOut(text: string): boolean {
  const unquoted = withoutQuotes(text);
  return TIMED_OUT.test(unquoted) && !/dial|connect/i.test(unquoted);
}

function withoutQuotes(text: string): string {
  return text.replace(/"[^"\\]*(\\.[^"\\]*)*"/g, '');
}

function accessAdvice(status: number, words: string, peer: Peer): string {
  if (NO_TENANT.test(words)) return 'Name the tenant with --tenant, or in the config file.';
  if (status === 407) return 'Put a valid user:password@ in the proxy URL.';
  if (!peer.hasCredentials) {
    return 'No credentials were sent: set SLO_TOKEN, or SLO_USERNAME and SLO_PASSWORD, or give them for this URL in the config file.';
  }
  return status === 401
    ? 'Check that the credentials are right and have not expired.'
    : 'Check that the credentials may read metrics, and of this tenant.';
}
