import { entryOf } from '../../model/collections';
import { type Labels, labelValue, pickLabels } from '../../model/labels';
import type { Series } from '../../prometheus/api';
import { firstTime, NO_SAMPLES, type Samples } from './samples';
import { TARGET_LABELS } from './selectors';

/** One counter of one process, whichever replica scraped it and however its `le` was spelled. */
export interface Counter {
  readonly key: string;
  readonly metric: string;
  /** With `__name__`, and as first seen. */
  readonly labels: Labels;
  readonly target: Target;
  /** When each spelling of its `le` first appears. */
  readonly spellings: Map<string, number>;
  samples: Samples;
}

/** The counters that share `job` and `instance`. */
export interface Target {
  readonly labels: Labels;
  readonly counters: Counter[];
}

export interface Registry {
  readonly counters: ReadonlyMap<string, Counter>;
  /** Labels that are no part of a counter's identity. */
  readonly loose: readonly string[];
  readonly find: (metric: string, labels: Labels) => Counter | undefined;
  /** The counter that a series belongs to, made on first sight. */
  readonly register: (metric: string, series: Series) => Counter;
}

export function createRegistry(replicaLabels: readonly string[]): Registry {
  const counters = new Map<string, Counter>();
  const targets = new Map<string, Target>();
  const ignored = ['__name__', ...replicaLabels];

  function keyOf(metric: string, labels: Labels): string {
    const names = Object.keys(labels).filter((name) => !ignored.includes(name));
    const valueOf = (name: string): string | undefined =>
      name === 'le' ? boundOf(labels.le) : labels[name];
    return metric + JSON.stringify([names.sort(), names.map(valueOf)]);
  }

  function create(key: string, metric: string, labels: Labels): Counter {
    const target = entryOf(targets, targetKey(labels), () => ({
      labels: pickLabels(labels, TARGET_LABELS),
      counters: [],
    }));
    const named = { ...labels, __name__: metric };
    const counter: Counter = {
      key,
      metric,
      labels: named,
      target,
      spellings: new Map(),
      samples: NO_SAMPLES,
    };
    target.counters.push(counter);
    return counter;
  }

  return {
    counters,
    loose: ['le', ...replicaLabels],
    find: (metric, labels) => counters.get(keyOf(metric, labels)),
    register(metric, series): Counter {
      const key = keyOf(metric, series.labels);
      const counter = entryOf(counters, key, () => create(key, metric, series.labels));
      const { le } = series.labels;
      if (le !== undefined) {
        counter.spellings.set(
          le,
          Math.min(firstTime(series), counter.spellings.get(le) ?? Infinity),
        );
      }
      return counter;
    },
  };
}

function boundOf(le: string | undefined): string | undefined {
  return Number.isNaN(Number(le)) ? le : String(Number(le));
}

export function targetKey(labels: Labels): string {
  return TARGET_LABELS.map((label) => labelValue(labels, label)).join('\n');
}

/** When the counter went on under another spelling of `le`. */
export function seamsOf({ spellings }: Counter): number[] {
  return [...spellings.values()].sort((a, b) => a - b).slice(1);
}
