import { scrapesOf, type SyntheticSeries } from './series';

/** `name{label="value"}`, as the text formats write it. */
function seriesName({ metric, labels }: SyntheticSeries): string {
  const pairs = Object.entries(labels).map(([name, value]) => {
    return `${name}="${value.replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n')}"`;
  });
  return pairs.length === 0 ? metric : `${metric}{${pairs.join(',')}}`;
}

/** Every sample of a series, a line each. OpenMetrics stamps in seconds, Prometheus text in ms. */
export function sampleLines(series: SyntheticSeries, unit: 'seconds' | 'milliseconds'): string {
  const name = seriesName(series);
  const scale = unit === 'seconds' ? 1 : 1000;
  let text = '';
  for (const { time, value } of scrapesOf(series)) {
    if (value !== null) text += `${name} ${value} ${time * scale}\n`;
  }
  return text;
}
