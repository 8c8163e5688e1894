/** Readers that flags, variables and the config file share. None repeats a text that may be secret. */
import { createPrivateKey, X509Certificate } from 'node:crypto';
import { resolve } from 'node:path';
import { parsePositiveDuration } from '../document/fields';
import { decode, readPastLimit } from '../document/source';
import { type Parsed, UsageError } from '../model/diagnostic';
import { parseDuration } from '../model/duration';
import type { Env } from '../model/environment';
import { DAY } from '../model/time';
import { MEBIBYTE, type Proxy, type Tls } from '../prometheus/settings';

/** The value of the flag or variable `name`, or a `UsageError`. */
export function acceptSetting<T>(name: string, parsed: Parsed<T>): T {
  if ('value' in parsed) return parsed.value;
  throw new UsageError(`${name}: ${parsed.problem.message}. ${parsed.problem.fix}`);
}

/** An unescaped / ? or # in a password would make its first half the port, and print the rest. */
const SPLIT_PASSWORD = /^\w+:\/\/[^/?#@]*:\d*([/#][^?]*|\?[^=]*)@/;

/** Without a scheme, `http://` is meant. */
export function parseUrl(input: string): Parsed<string> {
  const text = input.trim();
  const value = text.includes('://') ? text : `http://${text}`;
  const isUrl = /^https?:\/\/[^\s/]/i.test(value) && !/^http:\/\/https?[:/]/i.test(value);
  if (isUrl && URL.canParse(value) && !SPLIT_PASSWORD.test(value)) return { value };
  const fix = text.includes('@')
    ? 'Percent-encode any / ? # or @ in the user name and password.'
    : 'Write it like https://prometheus.example.com:9090.';
  return { problem: { message: 'this is not an http or https URL', fix } };
}

/** It goes into every page, so it must hold no credentials. */
export function parsePublicUrl(input: string): Parsed<string> {
  const parsed = parseUrl(input);
  if ('problem' in parsed) return parsed;
  const { origin, pathname, href } = new URL(parsed.value);
  if (href === origin + pathname) return { value: href.replace(/\/+$/, '') };
  const message = 'a public URL cannot hold credentials, a query or a fragment';
  return { problem: { message, fix: 'Write it like https://slo.example.com.' } };
}

const OUR_HEADERS = /^(content-(type|length|encoding)|(accept|transfer)-encoding|connection)$/i;

export function parseHeaderName(input: string): Parsed<string> {
  const value = input.trim();
  if (OUR_HEADERS.test(value)) {
    return { problem: { message: `slo sets the ${value} header itself`, fix: 'Remove it.' } };
  }
  if (/^[\w!#$%&'*+.^`|~-]+$/.test(value)) return { value };
  return { problem: { message: 'this is not a header name', fix: 'Write it like X-Api-Key.' } };
}

export function parseHeaderValue(input: string): Parsed<string> {
  const value = input.trim();
  if (/^[\t -~]+$/.test(value)) return { value };
  const message = 'the value is blank, or holds a line break or a character that is not ASCII';
  return { problem: { message, fix: 'It is sent in a header: give one line of plain text.' } };
}

/** Timers cannot wait for much longer. */
const LONGEST_WAIT = 7 * DAY;

/** Seconds, 0 included. */
export function parseDelay(input: string): Parsed<number> {
  return input.trim() === '0' || parseDuration(input) === 0 ? { value: 0 } : parseTimeLimit(input);
}

export function parseTimeLimit(input: string): Parsed<number> {
  const time = parsePositiveDuration(input);
  if ('value' in time && time.value <= LONGEST_WAIT) return time;
  const message = 'problem' in time ? time.problem.message : `"${input}" is longer than 7d`;
  return { problem: { message, fix: 'Write it like 30s or 5m.' } };
}

function wholeNumberBetween(least: number, most: number): (input: string) => Parsed<number> {
  return (input) => {
    const value = /^\s*\d+\s*$/.test(input) ? Number(input) : NaN;
    if (value >= least && value <= most) return { value };
    const fix = `Write a whole number from ${least} to ${most}.`;
    return { problem: { message: `"${input}" cannot be used`, fix } };
  };
}

export const parseConcurrency = wholeNumberBetween(1, 256);
export const parseRetries = wholeNumberBetween(0, 10);
/** A reply becomes one string, and those end near 512 MiB. */
export const parseReplyLimit = wholeNumberBetween(1, 500);

const MOST_MEBIBYTES = 4;

const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: 'does not exist',
  ENOTDIR: 'does not exist',
  EISDIR: 'is a folder',
  EACCES: 'may not be read by this user',
};

/** A config file, a secret or a certificate. A problem's message is written to follow the file's name. */
export function readSmallFile(path: string): Parsed<Buffer> {
  try {
    const value = readPastLimit(path, MOST_MEBIBYTES * MEBIBYTE);
    if (value.length <= MOST_MEBIBYTES * MEBIBYTE) return { value };
    return { problem: { message: `is over the limit of ${MOST_MEBIBYTES} MiB` } };
  } catch (error) {
    const { code = 'unknown error' } = error as NodeJS.ErrnoException;
    return { problem: { message: CAUSES[code] ?? `cannot be read (${code})` } };
  }
}

/**
 * A file's text without the space around it. A problem does not repeat the path, since a secret
 * itself is sometimes put in its place.
 */
export function readSecretFile(path: string, folder: string): Parsed<string> {
  const content = readSmallFile(resolve(folder, path));
  const text = 'value' in content ? decode(content.value) : content;
  if ('value' in text && text.value.trim() !== '') return { value: text.value.trim() };
  const cause = 'problem' in content ? content.problem.message : 'holds no text';
  const fix = `Check the path; a relative one starts at ${folder}.`;
  return { problem: { message: `the file that it names ${cause}`, fix } };
}

const LOOPBACK = 'localhost,127.0.0.0/8,::1';

/** The variables that curl and Go read. As in Go, this machine itself is always reached directly. */
export function proxyFromEnvironment(env: Env): Proxy {
  const read = (name: string): string | undefined =>
    env[name.toLowerCase()] || env[name] || undefined;
  const urlIn = (name: string): string | undefined =>
    read(name)?.replace(/^(?!\w+:\/\/)/, 'http://');
  const except = `${LOOPBACK},${read('NO_PROXY') ?? ''}`;
  return { http: urlIn('HTTP_PROXY'), https: urlIn('HTTPS_PROXY'), except };
}

/** OpenSSL would ignore a bad authority, and explain a bad key only in its own terms. */
export function checkTls(tls: Tls): Parsed<Tls> {
  const { ca, cert, key } = tls;
  let message = 'the authority is not a certificate';
  try {
    if (ca !== undefined) new X509Certificate(ca);
    if (cert === undefined && key === undefined) return { value: tls };
    if (cert === undefined || key === undefined) {
      return {
        problem: { message: 'a client certificate and its key go together', fix: 'Give both.' },
      };
    }
    message = 'the client certificate is not a certificate';
    const certificate = new X509Certificate(cert);
    message = 'the key is not a private key without a passphrase';
    if (certificate.checkPrivateKey(createPrivateKey({ key, passphrase: '' })))
      return { value: tls };
    return {
      problem: { message: 'the key belongs to another certificate', fix: 'Give a matching pair.' },
    };
  } catch {
    return { problem: { message, fix: 'Give it in PEM form, which starts with -----BEGIN.' } };
  }
}
