/** Numbers for people. Rounding never carries a figure onto or across a line that matters. */

const MOST_DECIMALS = 10;

/** Drops the error that binary fractions leave behind: 14.399999999999999 is 14.4. */
export function denoise(value: number): number {
  return Number(value.toPrecision(12));
}

/** A target or a threshold as it was written: `99.95%`. */
export function formatTarget(ratio: number): string {
  return Number.isNaN(ratio) ? 'unknown' : `${digitsOf(ratio * 100, MOST_DECIMALS)}%`;
}

/** Rounded down, one place finer than the target: a miss never reaches it, nor 99.999% 100%. */
export function formatSli(sli: number, target: number): string {
  if (sli >= 1) return '100%';
  const targetDecimals = digitsOf(target * 100, MOST_DECIMALS).split('.')[1]?.length ?? 0;
  const decimals = Math.max(2, targetDecimals + 1);
  const whole = 10 ** (decimals + 2);
  const steps = Math.min(whole - 1, Math.floor(Number((sli * whole).toPrecision(15))));
  return `${(steps / 10 ** decimals).toFixed(decimals)}%`;
}

/** `78.9%`, `0.042%`, `-420%`. Never 0%, 100% or `limit` unless it is exactly that. */
export function formatPercent(ratio: number, limit?: number): string {
  const percent = denoise(ratio * 100);
  const size = Math.abs(percent);
  if (size > 0 && size < 0.001) return percent > 0 ? '<0.001%' : '-0.001%';
  if (percent > 99.9 && percent < 100 && limit === undefined) return '99.9%';
  const decimals = size >= 0.1 ? decimalsFor(size, 1000) : 3;
  const limits = limit === undefined ? [] : [100, denoise(limit * 100)];
  return `${onItsSide(percent, decimals, limits)}%`;
}

/** `0.42×`, `14.4×`, `1,000×`, with as many decimals as it takes to compare with `threshold`. */
export function formatBurnRate(rate: number, threshold?: number): string {
  if (rate > 0 && rate < 0.01) return '<0.01×';
  const limits = threshold === undefined ? [] : [denoise(threshold)];
  return `${onItsSide(rate, decimalsFor(rate), limits)}×`;
}

/** A rule's burn rate as it was written: `13.44×`. */
export function formatThreshold(rate: number): string {
  return `${digitsOf(rate, 3)}×`;
}

/** `1,234,567`. A small count that is not whole keeps its first decimals: `14.4`, `0.03`. */
export function formatCount(count: number): string {
  if (count > 0 && count < 0.01) return '<0.01';
  return digitsOf(count, decimalsFor(Math.abs(count)));
}

/** For narrow columns: `950`, `12.3k`, `1.2M`. */
export function formatCompact(count: number): string {
  const rounded = Number(count.toPrecision(3));
  const power = Math.min(4, Math.floor(Math.log10(Math.abs(rounded)) / 3));
  if (power < 1) return formatCount(count);
  return `${digitsOf(rounded / 1000 ** power, 1)}${'kMGT'.charAt(power - 1)}`;
}

/** The decimals that are shown: two below 1, one from there on, and none for a large number. */
export function decimalsFor(size: number, large = 100): number {
  if (size >= large) return 0;
  return size >= 1 ? 1 : 2;
}

/** Adds decimals until the rounded value compares with each limit as the true one does. */
function onItsSide(value: number, fewest: number, limits: readonly number[]): string {
  const misleads = (decimals: number): boolean =>
    limits.some((limit) => {
      return Math.sign(Number(value.toFixed(decimals)) - limit) !== Math.sign(value - limit);
    });
  let decimals = fewest;
  while (decimals < MOST_DECIMALS && misleads(decimals)) decimals++;
  return digitsOf(value, decimals);
}

/** With commas between thousands, and no zeros at the end. */
function digitsOf(value: number, mostDecimals: number): string {
  const [whole = '', fraction = ''] = Math.abs(value).toFixed(mostDecimals).split('.');
  const decimals = fraction.replace(/0+$/, '');
  const digits = whole.replace(/\B(?=(\d{3})+$)/g, ',') + (decimals && `.${decimals}`);
  return value < 0 && digits !== '0' ? `-${digits}` : digits;
}
