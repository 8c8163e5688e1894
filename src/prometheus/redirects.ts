import { foreignReply } from './envelope';
import { Fault, type Peer } from './fault';

const MOST_REDIRECTS = 5;

interface Rules {
  readonly follow?: boolean;
  /** The call carries nothing that was meant for one server only. */
  readonly anywhere: boolean;
  readonly hops: number;
}

/** Where a redirect leads, if the call may go there with everything that it carries. */
export function redirected(
  from: URL,
  location: string,
  endpoint: string,
  peer: Peer,
  rules: Rules,
): URL {
  if (!URL.canParse(location, from.href)) throw foreignReply(peer);
  const { origin, pathname, protocol } = new URL(location, from);
  const refuse = (advice: string): Fault => {
    const text = `${peer.url} redirects to ${peer.quote(origin + pathname)}${advice}`;
    return new Fault('unreachable', text, { blame: 'unclear' });
  };
  if (!/^https?:$/.test(protocol) || !pathname.endsWith(`/api/v1/${endpoint}`)) {
    throw refuse(
      ", probably a login page. Use the API's own URL, with credentials that need no browser.",
    );
  }
  if (rules.follow === false) throw refuse(', and follow_redirects is off. Use that address.');
  if (rules.hops > MOST_REDIRECTS) throw refuse(' in a loop. Check the proxy in front of it.');
  if (origin !== from.origin && !rules.anywhere) {
    throw refuse(
      ', another server. Credentials and headers are not passed on: if you trust it, use its address.',
    );
  }
  return new URL(origin + pathname);
}
