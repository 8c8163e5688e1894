import { BlockList, isIP } from 'node:net';
import { unescape } from 'node:querystring';
import type { Auth } from './settings';

/** A server's URL, with everything that may be secret taken out of `base`. */
export interface Address {
  readonly base: string;
  readonly params: URLSearchParams;
  readonly auth?: Auth;
}

/** What people paste from a browser or from curl, after the server's own address. */
const PASTED_ENDING = /(\/api\/v1(\/query(_range)?)?|\/graph)?\/*$/;

export function parseAddress(text: string): Address {
  const url = new URL(text);
  const base = url.origin + url.pathname.replace(PASTED_ENDING, '');
  return { base, params: url.searchParams, auth: credentialsIn(url) };
}

export function credentialsIn(url: URL): Extract<Auth, { kind: 'basic' }> | undefined {
  if (url.username === '' && url.password === '') return undefined;
  return { kind: 'basic', username: unescape(url.username), password: unescape(url.password) };
}

/** Without the brackets of an IPv6 address. */
export function hostOf(url: URL): string {
  return url.hostname.replace(/^\[|\]$/g, '');
}

export function portOf(url: URL): number {
  return Number(url.port || (url.protocol === 'https:' ? 443 : 80));
}

export function isLoopback(url: URL): boolean {
  return /^(localhost|127(\.\d+){3}|::1)$/.test(hostOf(url));
}

/** Whether a list in the manner of NO_PROXY names the URL's host. */
export function isListed(url: URL, list: string): boolean {
  const host = hostOf(url);
  const port = `:${portOf(url)}`;
  return list
    .toLowerCase()
    .split(/[\s,]+/)
    .some((entry) => {
      if (entry === '*') return true;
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
