import { InvalidArgumentError } from 'commander';
import { formatDuration, parseDuration } from '../model/duration';

/** Parses an option's value into whole seconds, no fewer than `shortest`. */
export function durationFrom(shortest: number): (text: string) => number {
  return (text) => {
    const seconds = parseDuration(text) ?? NaN;
    if (Number.isSafeInteger(seconds) && seconds >= shortest) return seconds;
    const least = formatDuration(shortest);
    throw new InvalidArgumentError(`Write it like 5m or 1h, and no shorter than ${least}.`);
  };
}
