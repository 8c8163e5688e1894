import { unescape } from 'node:querystring';
import type { Auth } from './settings';

/** A server's URL, with everything that may be secret taken out of `base`. */
interface Address {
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

export function sameServer(a: string, b: string): boolean {
  return new URL(a).origin === new URL(b).origin;
}
