import { labelValue } from '../../model/labels';
import type { Note } from '../../model/note';
import type { Counter } from './counter';
import type { Growth } from './growth';

/** What Prometheus Operator, Thanos and Mimir call the copies of an HA pair. */
const USUAL_REPLICA_LABELS = ['prometheus_replica', '__replica__', 'replica'];

/** Not even a process that keeps crashing is reset this often, and in this share of its samples. */
const [MANY_RESETS, LARGE_SHARE] = [10, 0.25];

/** Signs that a series is no counter, or that two replicas scrape it and nothing merges them. */
export function odditiesOf({ counter, events, jittered, resets }: Growth): Note[] {
  const notes: Note[] = [];
  if (resets >= Math.max(MANY_RESETS, LARGE_SHARE * events.length)) {
    const message = `${counter.metric} falls so often that it looks like a gauge. Each fall was counted as a reset, so the counts may mean nothing. Judge a gauge with time_slices.`;
    notes.push({ code: 'not_a_counter', message });
  }
  if (jittered) {
    const message = `${counter.metric} dips without a restart, as when two replicas write to one series. The dips were not counted as resets.`;
    notes.push({ code: 'counter_jitter', message });
  }
  const label = USUAL_REPLICA_LABELS.find((name) => hasTwin(counter, name));
  if (label !== undefined) {
    const message = `Series of ${counter.metric} differ only in ${label}. If they are copies, every event counts twice: pass --replica-label ${label}.`;
    notes.push({ code: 'unmerged_replicas', message });
  }
  return notes;
}

function hasTwin({ labels, target }: Counter, label: string): boolean {
  if (labelValue(labels, label) === '') return false;
  const differsOnlyThere = (other: Counter): boolean =>
    Object.entries(labels).every(
      ([name, value]) => (labelValue(other.labels, name) === value) === (name !== label),
    );
  return target.counters.some(differsOnlyThere);
}
