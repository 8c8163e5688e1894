import type { Prometheus } from '../prometheus/api';

/** A server, and what it takes to read it right. */
export interface Source {
  readonly prometheus: Prometheus;
  /** Labels that tell apart the copies of an HA pair which the server does not merge. */
  readonly replicaLabels: readonly string[];
}
