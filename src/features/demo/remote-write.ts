import { PbfWriter } from 'pbf';
import { sum } from '../../core/model/collections';
import { type NativeHistogramSeries, type Scrape, scrapesOf, type SyntheticSeries } from './series';

/** Sends the samples up to `time` that are not yet sent, and returns how many there were. */
export type RemoteWriter = (time: number) => Promise<number>;

/** Sends a history to a server, all at once or as time goes by. */
export function createRemoteWriter(
  url: string,
  history: readonly SyntheticSeries[],
  signal?: AbortSignal,
): RemoteWriter {
  const cursors = history.map((series) => {
    const upcoming = scrapesOf(series);
    return { series, upcoming, next: upcoming.next().value };
  });
  return async (time) => {
    let sent = 0;
    for (const cursor of cursors) {
      const scrapes: Scrape[] = [];
      for (; cursor.next && cursor.next.time <= time; cursor.next = cursor.upcoming.next().value) {
        if (cursor.next.value !== null) scrapes.push(cursor.next);
      }
      if (scrapes.length > 0) await send(url, encodeWriteRequest(cursor.series, scrapes), signal);
      sent += scrapes.length;
    }
    return sent;
  };
}

async function send(url: string, body: Buffer, signal?: AbortSignal): Promise<void> {
  const headers = {
    'Content-Type': 'application/x-protobuf',
    'Content-Encoding': 'snappy',
    'X-Prometheus-Remote-Write-Version': '0.1.0',
  };
  const request = { method: 'POST', headers, body, signal };
  const reply = await fetch(`${url}/api/v1/write`, request).catch((error: unknown) => {
    signal?.throwIfAborted();
    throw new Error(`the Prometheus at ${url} has stopped`, { cause: error });
  });
  const text = await reply.text();
  if (!reply.ok) throw new Error(`${url} refused the history: ${text.trim()}`);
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

/** The body of a request to `/api/v1/write`. The scrapes are oldest first. */
function encodeWriteRequest(series: SyntheticSeries, scrapes: readonly Scrape[]): Buffer {
  const labels = Object.entries({ __name__: series.metric, ...series.labels });
  const pbf = new PbfWriter();
  const message = (field: number, write: () => void): void => pbf.writeMessage(field, write, null);
  const writeHistogram = ({ firstPower, bounds }: NativeHistogramSeries, scrape: Scrape): void => {
    const { time, buckets = [] } = scrape;
    const middleOf = (bucket: number): number => 2 ** (firstPower + bucket - 0.5);
    const deltas = buckets.map((count, i) => count - (buckets[i - 1] ?? 0));
    pbf.writeVarintField(HISTOGRAM.count, sum(buckets));
    pbf.writeDoubleField(HISTOGRAM.sum, sum(buckets.map((count, i) => count * middleOf(i))));
    pbf.writeVarintField(HISTOGRAM.zeroCount, 0);
    pbf.writeSVarintField(HISTOGRAM.schema, bounds ? CUSTOM_BUCKETS_SCHEMA : 0);
    if (bounds) pbf.writePackedDouble(HISTOGRAM.bounds, [...bounds]);
    message(HISTOGRAM.span, () => {
      pbf.writeSVarintField(SPAN.offset, bounds ? 0 : firstPower);
      pbf.writeVarintField(SPAN.length, deltas.length);
    });
    pbf.writePackedSVarint(HISTOGRAM.deltas, deltas);
    pbf.writeVarintField(HISTOGRAM.time, Math.round(time * 1000));
  };
  const writeSample = ({ time, value }: Scrape): void => {
    pbf.writeDoubleField(SAMPLE.value, value ?? NaN);
    pbf.writeVarintField(SAMPLE.time, Math.round(time * 1000));
  };
  message(REQUEST.series, () => {
    for (const [name, value] of labels.sort(([a], [b]) => (a < b ? -1 : 1))) {
      message(SERIES.label, () => {
        pbf.writeStringField(LABEL.name, name);
        pbf.writeStringField(LABEL.value, value);
      });
    }
    for (const scrape of scrapes) {
      if (series.kind !== 'native_histogram') pbf.writeMessage(SERIES.sample, writeSample, scrape);
      else message(SERIES.histogram, () => writeHistogram(series, scrape));
    }
  });
  return asSnappy(pbf.finish());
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
