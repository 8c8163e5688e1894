/** Apart from `calendar.ts`, so that declaring `--timezone` does not load luxon. */
import type { Parsed } from './diagnostic';
import { closest } from './text';

/** It lacks aliases, but takes a tenth of the time that a first `DateTimeFormat` takes. */
let zones: readonly string[] | undefined;

/** The name of an IANA time zone, from any letter case. */
export function parseTimezone(input: string): Parsed<string> {
  const timeZone = input.trim();
  zones ??= Intl.supportedValuesOf('timeZone');
  if (timeZone === 'UTC' || zones.includes(timeZone)) return { value: timeZone };
  try {
    return { value: new Intl.DateTimeFormat('en-US', { timeZone }).resolvedOptions().timeZone };
  } catch {
    const meant = closest(timeZone, zones);
    const fix = meant
      ? `Did you mean ${meant}?`
      : 'Use a name from the IANA database, such as Europe/Berlin or UTC.';
    return { problem: { message: `"${input}" is not a time zone`, fix } };
  }
}
