import type { FailureKind } from '../model/note';
import { QueryError } from './api';
import { CONNECT_TIMEOUT } from './settings';

interface Handling {
  /** `server` ends the evaluation, `query` fails one call, and for `unclear` a probe decides. */
  readonly blame: 'server' | 'query' | 'unclear';
  /** The same request may work in a moment. */
  readonly retryable?: boolean;
  /** The server limits the rate of requests, and this one was over it. */
  readonly rateLimited?: boolean;
  /** Seconds that the server asked us to wait. */
  readonly retryAfter?: number;
}

/** A failed request, with what the client should do about it. */
export class Fault extends QueryError {
  constructor(
    kind: FailureKind,
    message: string,
    readonly handling: Handling,
  ) {
    super(kind, message);
  }
}

/** What a message needs to know of the server that it is about. */
export interface Peer {
  readonly url: string;
  readonly hasCredentials: boolean;
  /** The server's own words as one short line, without any secret that they echo. */
  readonly quote: (text: string) => string;
}

/** The cause and its fix, by a pattern for the error's code and message. The first match holds. */
const NETWORK_ERRORS = {
  ECONNREFUSED:
    'connection refused. Check the host and port, and that the server is running; --url names another.',
  ENOTFOUND:
    'DNS does not know the host name. Check its spelling, and whether it resolves only inside a VPN or cluster.',
  EAI_: "the DNS lookup failed. Check the host name and this machine's resolver.",
  CONNECT_TIMEOUT: `no connection within ${CONNECT_TIMEOUT}s. Check the address, and any firewall, VPN or proxy on the way.`,
  'E(HOST|NET)(UNREACH|DOWN)|EADDRNOTAVAIL':
    'no route to the host. Check the address, and the network or VPN.',
  'PROXY_REFUSED HTTP 407':
    'the proxy wants credentials (HTTP 407). Put a valid user:password@ in the proxy URL.',
  PROXY_REFUSED:
    'the proxy would not open a tunnel. Check that the proxy may reach this host, or list the host in NO_PROXY.',
  ALTNAME:
    'its TLS certificate is for another name. Use the name on the certificate in the URL, or set tls_config.server_name.',
  'CERT_HAS_EXPIRED|CERT_NOT_YET_VALID':
    "its TLS certificate has expired or is not valid yet. Renew the certificate, or check this machine's clock.",
  'SELF_SIGNED|UNABLE_TO_(VERIFY|GET_ISSUER)|CERT_(UNTRUSTED|SIGNATURE)':
    "its TLS certificate is not from a trusted authority. Give the authority's certificate with --ca-file or tls_config.ca_file.",
  'alert (bad certificate|certificate \\w+|unknown ca)':
    'it wants a TLS client certificate that it trusts. Give one with --cert-file and --key-file, or in tls_config.',
  'wrong version number|packet length too long':
    'it does not speak TLS on this port. Try http:// in place of https://.',
  'EPROTO|ERR_SSL|ERR_TLS|ERR_OSSL':
    'the TLS handshake failed. Check the TLS versions that it allows, and whether it wants a client certificate.',
  HPE_: 'what answers there does not speak HTTP. Check the port (it may be the gRPC one), or try https://.',
};

/** For a request that got no reply at all. */
export function networkFault(error: unknown, peer: Peer, proxy: URL | undefined): Fault {
  const { code = '', message = '' } = error as { code?: string; message?: string };
  const place = proxy ? `${peer.url} through the proxy ${proxy.origin}` : peer.url;
  const [, advice] =
    Object.entries(NETWORK_ERRORS).find(([pattern]) => `${code} ${message}`.match(pattern)) ?? [];
  if (advice) {
    // A server that restarts, or a resolver that stumbles, may be back in a moment.
    const retryable = /ECONNREFUSED|EAI_/.test(`${code} ${message}`);
    const text = `Cannot reach ${place}: ${advice}`;
    return new Fault('unreachable', text, { blame: 'server', retryable });
  }
  const text = /ECONNRESET|EPIPE/.test(code)
    ? `${place} closed the connection without answering. Check its log, whether it is running out of memory, and whether it wants https:// or a client certificate.`
    : `Cannot reach ${place}: ${peer.quote(message)}. Check the address and the network.`;
  return new Fault('server_fault', text, { blame: 'unclear', retryable: true });
}

export function cutReply(peer: Peer): Fault {
  const text = `The reply from ${peer.url} was cut off. Check whether the server restarted, and the size and time limits of any proxy in front of it.`;
  return new Fault('server_fault', text, { blame: 'unclear', retryable: true });
}
