import { groupBy, unique } from '../../model/collections';
import type { Labels } from '../../model/labels';
import { HOUR, type Span } from '../../model/time';
import type { Series } from '../../prometheus/api';
import { onlyPoints } from '../points';
import type { Counter, Target } from './counter';
import { firstTime, hourOf, mergeRaw, NO_SAMPLES, replaced, type Samples, within } from './samples';
import { askEach, type Found, type Scan, selectorsFor } from './scan';

/** Time in which readings cannot tell what happened to a counter, or to all of a target's. */
export interface Look {
  readonly of: Counter | Target;
  readonly span: Span;
}

interface Lot {
  readonly wanted: Set<Look['of']>;
  readonly span: Span;
}

/** Looks are joined into one query while it stays under this many hours of single series. */
const CHEAP_QUERY = 400;

const MILLISECOND = 0.001;

export function lookAtHour({ span }: Scan, of: Look['of'], time: number): Look {
  const { start, end } = hourOf(time);
  return { of, span: { start, end: Math.min(end, span.end) } };
}

/** Replaces readings with raw samples. */
export async function lookCloser(scan: Scan, looks: readonly Look[]): Promise<void> {
  await readRaw(scan, looks, (found, span) => {
    // Prometheus 2 takes a sample at a slice's very start for part of it, so a reading may stand
    // for that sample alone. It is put back where it belongs.
    const closed = { start: span.start - MILLISECOND / 2, end: span.end };
    const raw = new Map<Counter, Samples>();
    for (const { metric, series } of found) {
      const counter = scan.registry.register(metric, series);
      raw.set(counter, mergeRaw(raw.get(counter) ?? NO_SAMPLES, within(series, closed)));
    }
    for (const [counter, samples] of raw) {
      const own = firstTime(samples) === span.start ? closed : span;
      counter.samples = replaced(counter.samples, own, samples);
    }
  });
}

export async function readRaw(
  scan: Scan,
  looks: readonly Look[],
  use: (found: Found[], span: Span) => void,
): Promise<void> {
  const reads = joined(looks).map(async ({ wanted, span }) => {
    const labels = [...wanted].map((one): Labels => one.labels);
    const found = await askEach(selectorsFor(scan, labels), async (selector) =>
      (await scan.runner.over({ selector, ask: (samples) => samples }, span)).map(withoutMarkers),
    );
    use(
      found.filter(({ series }) => series.times.length > 0),
      span,
    );
  });
  await Promise.all(reads);
}

function joined(looks: readonly Look[]): Lot[] {
  const alike = groupBy(looks, ({ span }) => span.start);
  const lots: Lot[] = [];
  for (const [start, group] of [...alike].sort(([a], [b]) => a - b)) {
    const end = Math.max(...unique(group.map(({ span }) => span.end)));
    const own = { wanted: new Set(group.map((look) => look.of)), span: { start, end } };
    const last = lots.at(-1);
    const both = last && together(last, own);
    if (both && costOf(both) <= CHEAP_QUERY) lots[lots.length - 1] = both;
    else lots.push(own);
  }
  return lots;
}

function together(a: Lot, b: Lot): Lot {
  const span = { start: a.span.start, end: Math.max(a.span.end, b.span.end) };
  return { wanted: new Set([...a.wanted, ...b.wanted]), span };
}

function costOf({ wanted, span }: Lot): number {
  let series = 0;
  for (const one of wanted) series += 'counters' in one ? one.counters.length : 1;
  return (series * (span.end - span.start)) / HOUR;
}

/** VictoriaMetrics shows staleness markers among raw samples, as NaN. */
function withoutMarkers(series: Series): Series {
  if (series.values.every(Number.isFinite)) return series;
  return onlyPoints(series, (_, value) => Number.isFinite(value));
}
