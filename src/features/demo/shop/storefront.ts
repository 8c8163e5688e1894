import { DAY, floorTo, HOUR, MINUTE, WEEK } from '../../../core/model/time';
import type { SyntheticSeries } from '../series';
import {
  classicHistogram,
  counter,
  type Events,
  gauge,
  incident,
  nativeHistogram,
  noise,
  seasonality,
  subset,
  type Target,
  target,
  traffic,
  usually,
  without,
} from './traffic';

/** The rest of the shop: one metric of each sort that the other kinds of SLI need. */
export function storefrontHistory(now: number): SyntheticSeries[] {
  const web = target({ job: 'storefront', instance: 'web-1:3000' }, now);
  const paints = {
    name: 'paints',
    requests: traffic('page views', 3),
    median: usually(0.8, incident(now - 9 * DAY, 2 * HOUR, 1.4)),
    bounds: [1, 2.5, 4],
  };
  const suggestions = { name: 'suggest', requests: traffic('suggest', 15), median: usually(0.04) };
  return [
    ...apdexCounters(web),
    ...coveredExperience(web),
    ...gauges(web, now),
    ...classicHistogram(web, 'page_lcp_seconds', {}, paints),
    nativeHistogram(web, 'suggest_duration_seconds', suggestions),
    probe(now),
  ];
}

function apdexCounters(web: Target): SyntheticSeries[] {
  const endpoints = [
    { endpoint_id: 'CatalogController#show', feature_category: 'catalog', satisfied: 0.998 },
    { endpoint_id: 'OrdersController#index', feature_category: 'orders', satisfied: 0.996 },
  ];
  return endpoints.flatMap(({ satisfied, ...labels }) => {
    const requests = traffic(labels.endpoint_id, 4);
    const quick = subset(labels.endpoint_id, requests, satisfied);
    return [
      counter(web, 'gitlab_sli_rails_request_apdex_total', labels, requests),
      counter(web, 'gitlab_sli_rails_request_apdex_success_total', labels, quick),
    ];
  });
}

function coveredExperience(web: Target): SyntheticSeries[] {
  const experience = { covered_experience_id: 'place_order', feature_category: 'orders' };
  const orders = traffic('orders', 2);
  const failed = subset('failed orders', orders, 0.0012);
  const placed = without(orders, failed);
  const slow = subset('slow orders', placed, 0.002);
  const series = (suffix: string, label: string, value: boolean, flow: Events): SyntheticSeries => {
    const labels = { ...experience, [label]: String(value) };
    return counter(web, `gitlab_covered_experience_${suffix}`, labels, flow);
  };
  return [
    series('total', 'error', false, placed),
    series('total', 'error', true, failed),
    series('apdex_total', 'success', true, without(placed, slow)),
    series('apdex_total', 'success', false, slow),
  ];
}

function gauges(web: Target, now: number): SyntheticSeries[] {
  const random = noise('gauges');
  const load = usually(0.45, incident(now - 15 * DAY, 90 * MINUTE, 2));
  const usedConnections = (time: number): number =>
    Math.min(100, Math.round(100 * load(time) * seasonality(time) + 8 * random(time)));
  return [
    gauge(web, 'db_pool_connections', { state: 'used' }, usedConnections),
    gauge(web, 'db_pool_max_connections', {}, () => 100),
    gauge(web, 'cdn_success_ratio', {}, (time) => 1 - Math.round(6 * random(-time)) / 10_000),
  ];
}

/** Down for eight minutes once, and for ten in each Sunday's maintenance, from 03:05 UTC. */
function probe(now: number): SyntheticSeries {
  const prober = target({ job: 'blackbox', instance: 'https://shop.example' }, now);
  const reachable = usually(1, incident(now - 8 * DAY - 4 * HOUR, 8 * MINUTE, 0));
  const maintenanceStart = 3 * DAY + 3 * HOUR + 5 * MINUTE;
  return gauge(prober, 'probe_success', {}, (time) => {
    const sinceMaintenance = time - maintenanceStart - floorTo(time - maintenanceStart, WEEK);
    return sinceMaintenance < 10 * MINUTE ? 0 : reachable(time);
  });
}
