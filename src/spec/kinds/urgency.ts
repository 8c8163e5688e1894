import { parseDuration } from '../../model/duration';
import { denoise } from '../../model/numbers';
import { closest } from '../../model/text';
import { MINUTE } from '../../model/time';
import { choice, parsed, parsePositiveDuration } from '../fields';

/** The seconds within which work of each urgency should end. */
export const URGENCIES = {
  high: 0.25,
  medium: 0.5,
  default: 1,
  low: 5,
  sync_fast: 2,
  sync_slow: 5,
  async_fast: 15,
  async_slow: 5 * MINUTE,
};

export type Urgency = keyof typeof URGENCIES;
const NAMES = Object.keys(URGENCIES) as Urgency[];

export const urgency = choice(NAMES);

/** Seconds, from a duration or the name of an urgency. */
export const timeLimit = parsed<number>((input) => {
  const named = urgency.safeParse(input);
  if (named.success) return { value: URGENCIES[named.data] };
  const meant = parseDuration(input) === undefined && closest(input, NAMES);
  if (!meant || /\d/.test(input)) return parsePositiveDuration(input);
  return { problem: { message: `"${input}" is not an urgency`, fix: `Did you mean "${meant}"?` } };
}, 'invalid_duration');

/** `2.5s`, `300ms`. */
export function describeLimit(seconds: number): string {
  return seconds < 1 ? `${denoise(seconds * 1000)}ms` : `${seconds}s`;
}
