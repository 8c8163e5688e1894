// Readers that flags, variables and the config file share. None repeats a text that may be secret.
import type { Parsed } from '../model/diagnostic';
import { parseDuration } from '../model/duration';
import { DAY } from '../model/time';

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
  const value = input.trim() === '0' ? 0 : parseDuration(input);
  if (value !== undefined && value <= LONGEST_WAIT) return { value };
  const bare = /^\s*[\d.]+\s*$/.test(input) ? 'has no unit' : 'is not a duration';
  const message = `"${input}" ${value === undefined ? bare : 'is longer than 7d'}`;
  return { problem: { message, fix: 'Write it like 30s or 5m.' } };
}

export function parseTimeLimit(input: string): Parsed<number> {
  const delay = parseDelay(input);
  if ('problem' in delay || delay.value > 0) return delay;
  return { problem: { message: `"${input}" is no time at all`, fix: 'Write it like 30s or 5m.' } };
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
