import { type Delivery, encodeWriteRequest, REMOTE_WRITE_HEADERS } from './remote-write';
import { type Scrape, scrapesOf, type SyntheticSeries } from './series';

const SAMPLES_PER_REQUEST = 50_000;

/** Sends the samples up to `time` that are not yet sent, and returns how many there were. */
export type Feed = (time: number) => Promise<number>;

/** Takes a series' samples up to `time` that it has not given before. */
type Cursor = (time: number) => Delivery;

/** Feeds a history to a server by remote write, all at once or as time goes by. */
export function createFeed(
  url: string,
  history: readonly SyntheticSeries[],
  signal?: AbortSignal,
): Feed {
  const cursors = history.map(cursorOver);
  return async (time) => {
    let sent = 0;
    for (const { deliveries, samples } of batches(cursors, time)) {
      await send(url, encodeWriteRequest(deliveries), signal);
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
): Generator<{ deliveries: Delivery[]; samples: number }> {
  let batch = { deliveries: [] as Delivery[], samples: 0 };
  for (const cursor of cursors) {
    const delivery = cursor(time);
    if (delivery.scrapes.length > 0) batch.deliveries.push(delivery);
    batch.samples += delivery.scrapes.length;
    if (batch.samples < SAMPLES_PER_REQUEST) continue;
    yield batch;
    batch = { deliveries: [], samples: 0 };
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
