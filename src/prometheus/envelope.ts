import { Fault, type Peer } from './fault';
import { cutReply } from './network-faults';
import { isHtml, refusal } from './refusals';
import { liftSamples, type Samples } from './samples';
import { isRecord, parseJson } from './shapes';
import type { HttpReply } from './transport';

export interface Envelope {
  readonly data: unknown;
  readonly lists: readonly Samples[];
  /** Why the data may be incomplete. */
  readonly warnings: readonly string[];
}

/** Remarks on the PromQL itself, which say nothing of missing data. */
const ANNOTATION = /^PromQL (info|warning):|^\d+ more (\w+ )?annotations omitted/;

/** The content of a successful reply. Throws a `Fault` for any other. */
export function openEnvelope(reply: HttpReply, peer: Peer): Envelope {
  const { rest, lists } = liftSamples(reply.body);
  const json = parseJson(rest);
  const fields = isRecord(json) ? json : {};
  if (reply.status >= 300 || fields.status === 'error') {
    const text = [fields.error, fields.message].find((field) => typeof field === 'string');
    const type = typeof fields.errorType === 'string' ? fields.errorType : undefined;
    throw refusal(reply, { text: text ?? reply.body, type }, peer);
  }
  if (fields.status === 'success') {
    return { data: fields.data, lists, warnings: warningsIn(fields, peer) };
  }
  if (isHtml(reply)) throw webPage(peer);
  throw json === undefined && /^\s*(\{|$)/.test(reply.body) ? cutReply(peer) : foreignReply(peer);
}

function warningsIn(fields: Readonly<Record<string, unknown>>, peer: Peer): string[] {
  const warnings = [fields.warnings ?? []]
    .flat()
    .map((warning: unknown) => (typeof warning === 'string' ? warning : JSON.stringify(warning)))
    .filter((warning) => !ANNOTATION.test(warning))
    .map(peer.quote);
  return fields.isPartial ? ['some storage nodes did not answer', ...warnings] : warnings;
}

function webPage(peer: Peer): Fault {
  const text = `${peer.url} answered with an HTML page, probably a login page. Use the API's own URL, with credentials that need no browser.`;
  return new Fault('unreachable', text, { blame: 'unclear' });
}

export function foreignReply(peer: Peer): Fault {
  const text = `The reply from ${peer.url} is not in the format of the Prometheus API. Check that the URL is that of the query API.`;
  return new Fault('server_fault', text, { blame: 'unclear' });
}

export function partialAnswer(peer: Peer, warnings: readonly string[]): Fault {
  const text = `${peer.url} gave a partial answer (${warnings.slice(0, 3).join('; ')}). Mend the missing store, or accept such answers with --allow-partial.`;
  return new Fault('partial', text, { blame: 'query' });
}
