import { labelValue } from '../../model/labels';
import type { Note } from '../../model/note';
import type { Counter } from './counter';
import type { Growth } from './growth';

/** What Prometheus Operator, Thanos and Mimir call the copies of an HA pair. */
const USUAL_REPLICA_LABELS = ['prometheus_replica', '__replica__', 'replica'];

/** Signs that two replicas scrape a counter and nothing merges them properly. */
export function odditiesOf({ counter, jittered }: Growth): Note[] {
  const notes: Note[] = [];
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
