import type { Matcher } from '../model/indicator';

/**
 * Matches a bucket bound however it is spelled, and no other number. Client libraries and
 * Prometheus versions disagree: 1 may be `1` or `1.0`, and 0.0001 may be `1e-04` or `1.0E-4`.
 */
export function leMatcher(bound: number): Matcher {
  return { label: 'le', op: '=~', value: spellingsOf(bound).join('|') };
}

function spellingsOf(bound: number): string[] {
  if (bound < 0) return spellingsOf(-bound).map((spelling) => `-${spelling}`);
  if (bound === Infinity) return ['\\+?Inf'];
  const [mantissa = '', power = ''] = bound.toExponential().split('e');
  const exponent = Number(power);
  const sign = exponent < 0 ? '-' : '\\+?';
  return [
    withTrailingZeros(decimal(mantissa.replace('.', ''), exponent)),
    `${withTrailingZeros(mantissa)}[eE]${sign}0*${Math.abs(exponent)}`,
  ];
}

/** `String` turns to exponents for small and large numbers; this never does. */
function decimal(digits: string, exponent: number): string {
  if (exponent < 0) return `0.${'0'.repeat(-exponent - 1)}${digits}`;
  const whole = digits.slice(0, exponent + 1).padEnd(exponent + 1, '0');
  const fraction = digits.slice(exponent + 1);
  return fraction === '' ? whole : `${whole}.${fraction}`;
}

function withTrailingZeros(number: string): string {
  return number.includes('.') ? `${number.replace('.', '\\.')}0*` : `${number}(\\.0+)?`;
}
