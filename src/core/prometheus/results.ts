// Checks and converts the `data` of a reply. Each reader gives undefined for another shape.
import type { Labels } from '../model/labels';
import type { Series } from './api';

export function isRecord(value: unknown): value is Readonly<Record<string, unknown>> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function readResult(data: unknown): Series[] | undefined {
  const { resultType, result } = isRecord(data) ? data : {};
  if (resultType === 'scalar') return readList([{ value: result }], readSeries);
  return resultType === 'vector' || resultType === 'matrix'
    ? readList(result, readSeries)
    : undefined;
}

function readList<T>(list: unknown, read: (item: unknown) => T | undefined): T[] | undefined {
  // Go writes an empty list that was never allocated as null.
  if (list === null) return [];
  const items = Array.isArray(list) ? list.map(read) : [undefined];
  return items.includes(undefined) ? undefined : (items as T[]);
}

export function readLabelSets(data: unknown): Labels[] | undefined {
  return readList(data, readLabels);
}

export function readStrings(data: unknown): string[] | undefined {
  return readList(data, (item) => (typeof item === 'string' ? item : undefined));
}

function readLabels(labels: unknown): Labels | undefined {
  const isText = isRecord(labels) && Object.values(labels).every((one) => typeof one === 'string');
  return isText ? (labels as Labels) : undefined;
}

function readSeries(item: unknown): Series | undefined {
  const { metric = {}, value, histogram, values: floats, histograms } = isRecord(item) ? item : {};
  const labels = readLabels(metric);
  let points = (value ?? histogram) ? [value ?? histogram] : (floats ?? histograms);
  // A series that became a native histogram within the range has both lists.
  if (Array.isArray(floats) && Array.isArray(histograms)) {
    points = [...floats, ...histograms].sort((a, b) => a?.[0] - b?.[0]);
  }
  if (labels === undefined || !Array.isArray(points)) return undefined;
  const [times, values]: [number[], number[]] = [[], []];
  for (const point of points) {
    const [time, number] = [point?.[0], readValue(point?.[1])];
    if (typeof time !== 'number' || number === undefined) return undefined;
    if (time < (times.at(-1) ?? time)) return undefined;
    times.push(time);
    values.push(number);
  }
  return { labels, times, values };
}

const NOT_FINITE = new Map(
  Object.entries({ NaN, '+Inf': Infinity, Inf: Infinity, '-Inf': -Infinity }),
);

/** A native histogram is NaN. */
function readValue(value: unknown): number | undefined {
  if (typeof value !== 'string') return isRecord(value) ? NaN : undefined;
  const number = Number(value);
  if (Number.isNaN(number)) return NOT_FINITE.get(value);
  // Number() reads blank text as 0.
  return number === 0 && !value.includes('0') ? undefined : number;
}
