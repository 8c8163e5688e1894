import { Fault, type Peer } from './fault';
import { parseRetryAfter } from './retry';
import type { HttpReply } from './transport';

/** Backends agree on no status for these, so the words decide. */
const TOO_MUCH = new RegExp(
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
const TOO_SLOW = /timed out|timeout|deadline exceeded|maxQueryDuration/i;
const TOO_OFTEN = /maxConcurrentRequests|too many (outstanding )?requests|rate.?limit/i;
const OUTSIDE_RETENTION = /-denyQueriesOutsideRetention/;
const AGGREGATED = /(can't|cannot) query aggregated metric/i;
const NO_TENANT = /no org id|(missing|no) tenant/i;

/** What the server said: the `error` of a JSON reply, or else the body. */
interface Complaint {
  readonly text: string;
  readonly type?: string;
}

export function isHtml(reply: HttpReply): boolean {
  return /^\s*</.test(reply.body.slice(0, 200));
}

/** For a reply that is not a success. */
export function refusal(reply: HttpReply, complaint: Complaint, peer: Peer): Fault {
  const { status } = reply;
  const { type } = complaint;
  const text = isHtml(reply) ? '' : complaint.text;
  const words = peer.quote(text);
  const said = words === '' ? `HTTP ${status}` : `HTTP ${status}: ${words}`;
  const retryAfter = parseRetryAfter(reply.header('retry-after'));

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
  if (status === 429 || TOO_OFTEN.test(withoutQuotes(text))) {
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
    if (status === 413 || status === 414 || TOO_MUCH.test(text)) {
      const message = `${peer.url} refused a query as too large (${said}). Select fewer series, or raise the server's limit.`;
      return new Fault('too_expensive', message, { blame: 'query' });
    }
    if (type === 'timeout' || [408, 504, 524].includes(status) || saysTooSlow(text)) {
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

/** A quoted query may select `outcome="timeout"`, and a store that is down times out on dialling. */
function saysTooSlow(text: string): boolean {
  const unquoted = withoutQuotes(text);
  return TOO_SLOW.test(unquoted) && !/dial|connect/i.test(unquoted);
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
