import { BlockList, isIP } from 'node:net';
import { credentialsIn, hostOf, portOf } from './address';
import { Fault } from './fault';
import { basicToken } from './secrets';
import type { Fields, Proxy } from './settings';

/** The proxy that one request goes through, and the headers that are meant for it. */
export interface Hop {
  readonly url: URL;
  readonly headers: Fields;
}

export function hopTo(target: URL, proxy: Proxy = {}): Hop | undefined {
  const address = target.protocol === 'https:' ? proxy.https : proxy.http;
  if (address === undefined || isListed(target, proxy.except ?? '')) return undefined;
  if (!/^https?:/i.test(address) || !URL.canParse(address)) {
    const text = `The proxy for ${target.origin} is not an http or https URL. Correct HTTP_PROXY or HTTPS_PROXY, or list the host in NO_PROXY.`;
    throw new Fault('unreachable', text, { blame: 'server' });
  }
  const url = new URL(address);
  const login = credentialsIn(url);
  const token = login && basicToken(login.username, login.password);
  const headers = { ...(token && { 'Proxy-Authorization': `Basic ${token}` }), ...proxy.headers };
  return { url, headers };
}

/** Whether a list in the manner of NO_PROXY names the URL's host. */
function isListed(url: URL, list: string): boolean {
  const host = hostOf(url);
  const port = `:${portOf(url)}`;
  return list
    .toLowerCase()
    .split(/[\s,]+/)
    .some((entry) => {
      if (entry === '*' || entry === host) return true;
      if (entry.includes('/')) return isInRange(host, entry);
      const withoutPort = entry.endsWith(port) ? entry.slice(0, -port.length) : entry;
      const name = withoutPort.replace(/^\*?\.|^\[|\]$/g, '');
      return name !== '' && (host === name || host.endsWith(`.${name}`));
    });
}

function isInRange(host: string, cidr: string): boolean {
  const [, network = '', bits = ''] = /^(.+)\/(\d+)$/.exec(cidr) ?? [];
  const version = isIP(host);
  if (version === 0 || isIP(network) !== version) return false;
  if (Number(bits) > (version === 4 ? 32 : 128)) return false;
  const family = version === 4 ? 'ipv4' : 'ipv6';
  const range = new BlockList();
  range.addSubnet(network, Number(bits), family);
  return range.check(host, family);
}
