import { unescape } from 'node:querystring';
import type { Auth } from './settings';

/** What people paste from a browser or from curl, after the server's own address. */
const PASTED_ENDING = /(\/api\/v1(\/query(_range)?)?|\/graph)?\/*$/;

/** The address before `/api/v1`, without the credentials and the query, which may be secret. */
export function baseOf(address: string): string {
  const { origin, pathname } = new URL(address);
  return origin + pathname.replace(PASTED_ENDING, '');
}

export function credentialsIn(address: string): Extract<Auth, { kind: 'basic' }> | undefined {
  const url = new URL(address);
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

export function sameServer(a: string, b: string): boolean {
  return new URL(a).origin === new URL(b).origin;
}
