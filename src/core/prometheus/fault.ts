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

interface NetworkError {
  /** Matched against the error's code and message. */
  readonly pattern: RegExp;
  readonly cause: string;
  readonly fix: string;
  readonly retryable?: boolean;
}

const NETWORK_ERRORS: readonly NetworkError[] = [
  {
    pattern: /ECONNREFUSED/,
    cause: 'connection refused',
    fix: 'Check the host and port, and that the server is running; --url names another.',
    retryable: true,
  },
  {
    pattern: /ENOTFOUND/,
    cause: 'DNS does not know the host name',
    fix: 'Check its spelling, and whether it resolves only inside a VPN or cluster.',
  },
  {
    pattern: /EAI_/,
    cause: 'the DNS lookup failed',
    fix: "Check the host name and this machine's resolver.",
    retryable: true,
  },
  {
    pattern: /CONNECT_TIMEOUT/,
    cause: `no connection within ${CONNECT_TIMEOUT}s`,
    fix: 'Check the address, and any firewall, VPN or proxy on the way.',
  },
  {
    pattern: /E(HOST|NET)(UNREACH|DOWN)|EADDRNOTAVAIL/,
    cause: 'no route to the host',
    fix: 'Check the address, and the network or VPN.',
  },
  {
    pattern: /PROXY_REFUSED HTTP 407/,
    cause: 'the proxy wants credentials (HTTP 407)',
    fix: 'Put a valid user:password@ in the proxy URL.',
  },
  {
    pattern: /PROXY_REFUSED/,
    cause: 'the proxy would not open a tunnel',
    fix: 'Check that the proxy may reach this host, or list the host in NO_PROXY.',
  },
  {
    pattern: /ALTNAME/,
    cause: 'its TLS certificate is for another name',
    fix: 'Use the name on the certificate in the URL, or set tls_config.server_name.',
  },
  {
    pattern: /CERT_HAS_EXPIRED|CERT_NOT_YET_VALID/,
    cause: 'its TLS certificate has expired or is not valid yet',
    fix: "Renew the certificate, or check this machine's clock.",
  },
  {
    pattern: /SELF_SIGNED|UNABLE_TO_(VERIFY|GET_ISSUER)|CERT_(UNTRUSTED|SIGNATURE)/,
    cause: 'its TLS certificate is not from a trusted authority',
    fix: "Give the authority's certificate with --ca-file or tls_config.ca_file.",
  },
  {
    pattern: /alert (bad certificate|certificate \w+|unknown ca)/,
    cause: 'it wants a TLS client certificate that it trusts',
    fix: 'Give one with --cert-file and --key-file, or in tls_config.',
  },
  {
    pattern: /wrong version number|packet length too long/,
    cause: 'it does not speak TLS on this port',
    fix: 'Try http:// in place of https://.',
  },
  {
    pattern: /EPROTO|ERR_SSL|ERR_TLS|ERR_OSSL/,
    cause: 'the TLS handshake failed',
    fix: 'Check the TLS versions that it allows, and whether it wants a client certificate.',
  },
  {
    pattern: /HPE_/,
    cause: 'what answers there does not speak HTTP',
    fix: 'Check the port (it may be the gRPC one), or try https://.',
  },
];

/** For a request that got no reply at all. */
export function networkFault(error: unknown, peer: Peer, proxy: URL | undefined): Fault {
  const { code = '', message = '' } = error as { code?: string; message?: string };
  const place = proxy ? `${peer.url} through the proxy ${proxy.origin}` : peer.url;
  const known = NETWORK_ERRORS.find(({ pattern }) => pattern.test(`${code} ${message}`));
  if (known) {
    const text = `Cannot reach ${place}: ${known.cause}. ${known.fix}`;
    return new Fault('unreachable', text, { blame: 'server', retryable: known.retryable });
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
