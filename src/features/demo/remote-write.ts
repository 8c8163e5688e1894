import { PbfWriter } from 'pbf';
import { sum } from '../../core/model/collections';
import { type NativeHistogramSeries, type Scrape, scrapesOf, type SyntheticSeries } from './series';

const SAMPLES_PER_REQUEST = 50_000;

/** Sends the samples up to `time` that are not yet sent, and returns how many there were. */
export type RemoteWriter = (time: number) => Promise<number>;

/** Takes a series' samples up to `time` that it has not given before. */
type Cursor = (time: number) => SeriesSamples;

/** Sends a history to a server, all at once or as time goes by. */
export function createRemoteWriter(
  url: string,
  history: readonly SyntheticSeries[],
  signal?: AbortSignal,
): RemoteWriter {
  const cursors = history.map(cursorOver);
  return async (time) => {
    let sent = 0;
    for (const { timeSeries, samples } of batches(cursors, time)) {
      await send(url, encodeWriteRequest(timeSeries), signal);
      sent += samples;
    }
    return sent;
  };
}

function cursorOver(series: SyntheticSeries): Cursor {
  const upcoming = scrapesOf(series);
  let next = upcoming.next();
  return (time) => {
    const scrapes: Scrape[] = [];
    for (; !next.done && next.value.time <= time; next = upcoming.next()) {
      if (next.value.value !== null) scrapes.push(next.value);
    }
    return { series, scrapes };
  };
}

function* batches(
  cursors: readonly Cursor[],
  time: number,
): Generator<{ timeSeries: SeriesSamples[]; samples: number }> {
  let batch = { timeSeries: [] as SeriesSamples[], samples: 0 };
  for (const cursor of cursors) {
    const entry = cursor(time);
    if (entry.scrapes.length > 0) batch.timeSeries.push(entry);
    batch.samples += entry.scrapes.length;
    if (batch.samples < SAMPLES_PER_REQUEST) continue;
    yield batch;
    batch = { timeSeries: [], samples: 0 };
  }
  if (batch.samples > 0) yield batch;
}

async function send(url: string, body: Buffer, signal?: AbortSignal): Promise<void> {
  const request = { method: 'POST', headers: REMOTE_WRITE_HEADERS, body, signal };
  const reply = await fetch(`${url}/api/v1/write`, request).catch((error: unknown) => {
    signal?.throwIfAborted();
    throw new Error(`the Prometheus at ${url} has stopped`, { cause: error });
  });
  const text = await reply.text();
  if (!reply.ok) throw new Error(`${url} refused the history: ${text.trim()}`);
}

/** Some scrapes of one series, oldest first. */
interface SeriesSamples {
  readonly series: SyntheticSeries;
  readonly scrapes: readonly Scrape[];
}

/** Field numbers of the messages in Prometheus's remote-write protocol, version 1. */
const REQUEST = { series: 1 };
const SERIES = { label: 1, sample: 2, histogram: 4 };
const LABEL = { name: 1, value: 2 };
const SAMPLE = { value: 1, time: 2 };
const HISTOGRAM = {
  count: 1,
  sum: 3,
  schema: 4,
  zeroCount: 6,
  span: 11,
  deltas: 12,
  time: 15,
  bounds: 16,
};
const CUSTOM_BUCKETS_SCHEMA = -53;
const SPAN = { offset: 1, length: 2 };

const REMOTE_WRITE_HEADERS = {
  'Content-Type': 'application/x-protobuf',
  'Content-Encoding': 'snappy',
  'X-Prometheus-Remote-Write-Version': '0.1.0',
};

/** The body of a request to `/api/v1/write`. */
function encodeWriteRequest(timeSeries: readonly SeriesSamples[]): Buffer {
  const pbf = new PbfWriter();
  for (const entry of timeSeries) pbf.writeMessage(REQUEST.series, writeSeries, entry);
  return asSnappy(pbf.finish());
}

function writeSeries({ series, scrapes }: SeriesSamples, pbf: PbfWriter): void {
  const labels = Object.entries({ __name__: series.metric, ...series.labels });
  for (const label of labels.sort(([a], [b]) => (a < b ? -1 : 1))) {
    pbf.writeMessage(SERIES.label, writeLabel, label);
  }
  for (const scrape of scrapes) {
    if (series.kind !== 'native_histogram') pbf.writeMessage(SERIES.sample, writeSample, scrape);
    else pbf.writeMessage(SERIES.histogram, writeHistogram, { series, scrape });
  }
}

function writeLabel([name, value]: [string, string], pbf: PbfWriter): void {
  pbf.writeStringField(LABEL.name, name);
  pbf.writeStringField(LABEL.value, value);
}

function writeSample({ time, value }: Scrape, pbf: PbfWriter): void {
  pbf.writeDoubleField(SAMPLE.value, value ?? NaN);
  pbf.writeVarintField(SAMPLE.time, Math.round(time * 1000));
}

function writeHistogram(
  { series, scrape }: { series: NativeHistogramSeries; scrape: Scrape },
  pbf: PbfWriter,
): void {
  const { buckets = [] } = scrape;
  const middleOf = (bucket: number): number => 2 ** (series.firstPower + bucket - 0.5);
  const deltas = buckets.map((count, i) => count - (buckets[i - 1] ?? 0));
  pbf.writeVarintField(HISTOGRAM.count, sum(buckets));
  pbf.writeDoubleField(HISTOGRAM.sum, sum(buckets.map((count, i) => count * middleOf(i))));
  pbf.writeVarintField(HISTOGRAM.zeroCount, 0);
  if (series.bounds) {
    pbf.writeSVarintField(HISTOGRAM.schema, CUSTOM_BUCKETS_SCHEMA);
    pbf.writePackedDouble(HISTOGRAM.bounds, [...series.bounds]);
  }
  const offset = series.bounds ? 0 : series.firstPower;
  pbf.writeMessage(HISTOGRAM.span, writeSpan, { offset, length: deltas.length });
  pbf.writePackedSVarint(HISTOGRAM.deltas, deltas);
  pbf.writeVarintField(HISTOGRAM.time, Math.round(scrape.time * 1000));
}

function writeSpan(span: { offset: number; length: number }, pbf: PbfWriter): void {
  pbf.writeSVarintField(SPAN.offset, span.offset);
  pbf.writeVarintField(SPAN.length, span.length);
}

/** Snappy's tag for uncompressed bytes. Four bytes follow with their length minus one. */
const LONG_LITERAL = 63 << 2;

/** The protocol demands Snappy, but on loopback there is nothing to gain from compressing. */
function asSnappy(bytes: Uint8Array): Buffer {
  const size = new PbfWriter();
  size.writeVarint(bytes.length);
  const literal = Buffer.of(LONG_LITERAL, 0, 0, 0, 0);
  literal.writeUInt32LE(bytes.length - 1, 1);
  return Buffer.concat([size.finish(), literal, bytes]);
}
