import { uniqueBy } from '../../model/collections';
import { labelsKey, pickLabels } from '../../model/labels';
import type { GaugeSeries, SyntheticSeries } from '../series';
import { apiHistory } from './api';
import { batchHistory } from './batch';
import { paymentsHistory } from './payments';
import { storefrontHistory } from './storefront';

const SERVICES = [apiHistory, paymentsHistory, batchHistory, storefrontHistory];

/** The metrics of an invented shop, from a month before `now` and on without end. */
export function shopHistory(now: number): SyntheticSeries[] {
  const exposed = SERVICES.flatMap((historyOf) => historyOf(now));
  return [...exposed, ...uniqueBy(exposed.map(upOf), ({ labels }) => labelsKey(labels))];
}

/** What Prometheus itself records about the target that a series comes from. */
function upOf({ labels, from, to, interval }: SyntheticSeries): GaugeSeries {
  const target = pickLabels(labels, ['job', 'instance']);
  return { kind: 'gauge', metric: 'up', labels: target, from, to, interval, value: () => 1 };
}
