import { DAY, floorTo, HOUR, MINUTE, secondsOf, WEEK } from './time';

const UNITS: readonly (readonly [spelling: RegExp, seconds: number])[] = [
  [/^(ms|msecs?|millis(econds?)?)$/, 0.001],
  [/^(s|secs?|seconds?)$/, 1],
  [/^(m|mins?|minutes?)$/, MINUTE],
  [/^(h|hrs?|hours?)$/, HOUR],
  [/^(d|days?)$/, DAY],
  [/^(w|wks?|weeks?)$/, WEEK],
  [/^(y|years?)$/, 365 * DAY],
];

/** Seconds in `300ms`, `1h30m`, `1.5 Hours` or `30 days`; undefined for anything else. */
export function parseDuration(text: string): number | undefined {
  const part = /(\d+(?:\.\d+|,\d{1,2})?)\s*([a-z]+)\s*/y;
  const lowered = text.trim().toLowerCase();
  let seconds = 0;
  do {
    const [, amount, name = ''] = part.exec(lowered) ?? [];
    const unit = UNITS.find(([spelling]) => spelling.test(name));
    if (amount === undefined || unit === undefined) return undefined;
    seconds += Number(amount.replace(',', '.')) * unit[1];
  } while (part.lastIndex < lowered.length);
  return Number.isFinite(seconds) ? Number(seconds.toPrecision(12)) : undefined;
}

const WHOLE_UNITS = [
  ['d', DAY],
  ['h', HOUR],
  ['m', MINUTE],
  ['s', 1],
] as const;

/** Exact, in the largest whole unit up to days (`90m`, `3d`). Also valid PromQL. */
export function formatDuration(seconds: number): string {
  if (seconds === 0) return '0s';
  const unit = WHOLE_UNITS.find(([, length]) => seconds % length === 0);
  return unit ? `${seconds / unit[1]}${unit[0]}` : `${Math.round(seconds * 1000)}ms`;
}

/** For people, rounded down to two units: `3d 4h`, `21h 36m`, `45s`. */
export function describeDuration(seconds: number): string {
  const first = WHOLE_UNITS.findIndex(([, length]) => seconds >= length);
  if (first === -1) return '0s';
  let rest = seconds;
  return WHOLE_UNITS.slice(first, first + 2)
    .map(([name, length]) => {
      const amount = Math.floor(rest / length);
      rest -= amount * length;
      return amount > 0 ? `${amount}${name}` : '';
    })
    .join(' ')
    .trim();
}

/** As `describeDuration`, without seconds once it is over a minute. */
export function describeRoughly(seconds: number): string {
  return describeDuration(seconds < MINUTE ? seconds : floorTo(seconds, MINUTE));
}

/** Without seconds, in which SLOs that began together would differ. */
export function describeCovered(seconds: number): string {
  return seconds < MINUTE ? 'under 1m' : describeRoughly(seconds);
}

/** The time between two instants. */
export function describeLength(start: string, end: string): string {
  return describeRoughly(secondsOf(end) - secondsOf(start));
}
