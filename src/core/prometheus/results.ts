// Checks and converts the `data` of a reply. Each reader gives undefined for another shape.
import type { Series } from './api';
import type { Samples } from './sample-lists';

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

export function readResult(data: unknown, lists: readonly Samples[]): Series[] | undefined {
  if (!isRecord(data)) return undefined;
  const { resultType, result } = data;
  const read = (item: unknown): Series | undefined => readSeries(item, lists);
  if (resultType === 'scalar') return readList([{ value: result }], read);
  if (resultType !== 'vector' && resultType !== 'matrix') return undefined;
  return readList(result, read);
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

function readSeries(item: unknown, lists: readonly Samples[]): Series | undefined {
  if (!isRecord(item)) return undefined;
  const labels = readLabels(item.metric ?? {});
  const samples = samplesOf(item, lists);
  return labels && samples && { labels, times: samples.times, values: samples.values };
}

/** A series that became a native histogram within the range has both lists. */
function samplesOf(
  { value, values, histogram, histograms }: Readonly<Record<string, unknown>>,
  lists: readonly Samples[],
): Samples | undefined {
  if (value ?? histogram) return readPoints([value ?? histogram]);
  const floats = typeof values === 'number' ? lists[values] : readPoints(values);
  if (histograms === undefined) return floats;
  const natives = readPoints(histograms);
  return values === undefined ? natives : floats && natives && merged(floats, natives);
}

function readPoints(points: unknown): Samples | undefined {
  if (!Array.isArray(points)) return undefined;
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
  return { times, values };
}

function merged(...parts: readonly Samples[]): Samples {
  const points = parts
    .flatMap(({ times, values }) => times.map((time, i) => ({ time, value: values[i] ?? NaN })))
    .sort((a, b) => a.time - b.time);
  return { times: points.map(({ time }) => time), values: points.map(({ value }) => value) };
}

function readValue(value: unknown): number | undefined {
  if (typeof value === 'string') return readNumber(value);
  return isRecord(value) ? NaN : undefined;
}

const NOT_FINITE = new Map([
  ['NaN', NaN],
  ['+Inf', Infinity],
  ['Inf', Infinity],
  ['-Inf', -Infinity],
]);

/** A sample's value as the API writes it. */
function readNumber(text: string): number | undefined {
  const number = Number(text);
  if (Number.isNaN(number)) return NOT_FINITE.get(text);
  // Number() reads blank text as 0.
  return number === 0 && !text.includes('0') ? undefined : number;
}
