import type { Parsed } from './diagnostic';
import { formatTarget } from './numbers';

/** What a number without a `%` sign means, in a format that says so. */
export type BareUnit = 'percent' | 'fraction';

const AMOUNT = /^([+-]?(?:\d+(?:[.,]\d+)?|[.,]\d+)(?:e[+-]?\d{1,2})?)\s*(%|％|percent)?$/i;

/** Drops the noise that binary arithmetic leaves in a decimal. */
function tidy(number: number): number {
  return Number(number.toPrecision(14));
}

/** `1 − fraction` without float noise: 0.999 gives exactly 0.001. */
export function complement(fraction: number): number {
  return Number((1 - fraction).toFixed(15));
}

/** The fractions that a text can stand for: two for a bare number such as 0.1, none for a word. */
export function fractionsIn(input: string | number, unit?: BareUnit): number[] {
  const [, digits, sign] = AMOUNT.exec(String(input).trim()) ?? [];
  const amount = Number(digits?.replace(',', '.'));
  if (!Number.isFinite(amount)) return [];
  if (sign === undefined && unit === 'fraction') return [amount];
  const isPercent = sign !== undefined || unit === 'percent' || amount === 0;
  return isPercent || Math.abs(amount) > 1 ? [tidy(amount / 100)] : [amount, tidy(amount / 100)];
}

/** The fraction in `12.5%`, `12,5 %` or `12.5`. The caller checks its range. */
export function parsePercent(input: string | number, unit?: BareUnit): Parsed<number> {
  const [value, other] = fractionsIn(input, unit);
  if (value === undefined) {
    return { problem: { message: `"${input}" is not a percentage`, fix: 'Write it like 12.5%.' } };
  }
  if (other === undefined) return { value };
  const message = `${input} could mean ${formatTarget(value)} or ${formatTarget(other)}`;
  return { problem: { message, fix: 'Write the one you mean, with its % sign.' } };
}

/** An objective above 0 and below 1. `99.9%`, `99.9` and `0.999` are the same. */
export function parseTarget(input: string | number, unit?: BareUnit): Parsed<number> {
  const [first] = fractionsIn(input, unit);
  if (first === undefined) {
    return { problem: { message: `"${input}" is not a percentage`, fix: 'Write it like 99.9%.' } };
  }
  // Nobody aims below 1%, so 0.999 can only be a fraction. A low number may be an error rate.
  const parsed = first > 0.5 && first < 1 ? { value: first } : parsePercent(input, unit);
  return 'problem' in parsed ? parsed : checkTarget(parsed.value, unit);
}

function checkTarget(value: number, unit: BareUnit | undefined): Parsed<number> {
  if (value > 0.01 && value < 1) return { value };
  const spell = (fraction: number): string =>
    unit === 'fraction' ? `${tidy(fraction)}` : `${tidy(fraction * 100)}${unit ? '' : '%'}`;
  const subject = `a target of ${formatTarget(value)}`;
  const fix = `Choose one below 100%, such as ${spell(0.999)}.`;
  if (value === 1) return { problem: { message: `${subject} leaves no error budget`, fix } };

  const message = `${subject} is ${value > 1 ? 'above 100%' : 'too low to be meant'}`;
  const meant = value > 1 ? value / 100 : value * 100;
  const isLikely = meant > 0.5 && meant < 1;
  return { problem: { message, fix: isLikely ? `Did you mean ${spell(meant)}?` : fix } };
}

/** A share from `least` up to 100%. */
export function parseShare(input: string, least = 0): Parsed<number> {
  const share = parsePercent(input);
  if ('problem' in share || (share.value >= least && share.value <= 1)) return share;
  const message = `a share cannot be ${share.value > 1 ? 'above 100%' : 'below 0%'}`;
  return { problem: { message, fix: 'Write it like 20%.' } };
}

export function parsePositiveShare(input: string, unit?: BareUnit): Parsed<number> {
  const share = parsePercent(input, unit);
  if ('problem' in share || (share.value > 0 && share.value <= 1)) return share;
  const fix = `Choose one above 0 and up to ${unit === 'fraction' ? '1' : '100%'}.`;
  return { problem: { message: `a share cannot be ${input}`, fix } };
}

/** A minimum below 0% tolerates that much overspending. kubectl turns a bare `off` into `false`. */
export function parseBudgetShare(input: string): Parsed<number | 'off'> {
  return /^\s*(off|false)\s*$/i.test(input) ? { value: 'off' } : parseShare(input, -Infinity);
}
