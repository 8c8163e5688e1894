// Replies run to many megabytes, so they are checked in the one pass that converts them.
// Each reader gives undefined for anything that is not of its shape.
import type { Series } from './api';

type Labels = Series['labels'];

export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

export function isRecord(value: unknown): value is Readonly<Record<string, unknown>> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function readResult(data: unknown): Series[] | undefined {
  if (!isRecord(data)) return undefined;
  const { resultType, result } = data;
  if (resultType === 'scalar') return readList([{ value: result }], readSeries);
  if (resultType !== 'vector' && resultType !== 'matrix') return undefined;
  return readList(result, readSeries);
}

export function readLabelSets(data: unknown): Labels[] | undefined {
  return readList(data, readLabels);
}

export function readStrings(data: unknown): string[] | undefined {
  return readList(data, (item) => (typeof item === 'string' ? item : undefined));
}

function readList<T>(list: unknown, read: (item: unknown) => T | undefined): T[] | undefined {
  // Go writes an empty list that was never allocated as null.
  if (list === null) return [];
  if (!Array.isArray(list)) return undefined;
  const items = list.map(read);
  return items.includes(undefined) ? undefined : (items as T[]);
}

function readLabels(labels: unknown): Labels | undefined {
  if (!isRecord(labels)) return undefined;
  for (const name in labels) if (typeof labels[name] !== 'string') return undefined;
  return labels as Labels;
}

function readSeries(item: unknown): Series | undefined {
  if (!isRecord(item)) return undefined;
  const labels = readLabels(item.metric ?? {});
  const points = pointsOf(item);
  if (labels === undefined || points === undefined) return undefined;
  const times: number[] = [];
  const values: number[] = [];
  let previous = -Infinity;
  for (const point of points) {
    if (!Array.isArray(point)) return undefined;
    const time: unknown = point[0];
    const value = readValue(point[1]);
    if (typeof time !== 'number' || time < previous || value === undefined) return undefined;
    times.push((previous = time));
    values.push(value);
  }
  return { labels, times, values };
}

function pointsOf(item: Readonly<Record<string, unknown>>): readonly unknown[] | undefined {
  const { value, values, histogram, histograms } = item;
  if (value ?? histogram) return [value ?? histogram];
  if (!Array.isArray(histograms)) return Array.isArray(values) ? values : undefined;
  const timeOf = (point: unknown): number => (Array.isArray(point) ? Number(point[0]) : NaN);
  return [values ?? [], histograms].flat().sort((a, b) => timeOf(a) - timeOf(b));
}

const NOT_FINITE = new Map([
  ['NaN', NaN],
  ['+Inf', Infinity],
  ['Inf', Infinity],
  ['-Inf', -Infinity],
]);

function readValue(value: unknown): number | undefined {
  if (typeof value !== 'string') return isRecord(value) ? NaN : undefined;
  const number = Number(value);
  if (Number.isNaN(number)) return NOT_FINITE.get(value);
  // Number() reads blank text as 0.
  return number === 0 && !value.includes('0') ? undefined : number;
}
