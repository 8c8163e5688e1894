/** The metrics of an invented shop, from a month before `now` and on without end. */
import { uniqueBy } from '../../core/model/collections';
import { labelsKey, pickLabels } from '../../core/model/labels';
import { DAY, floorTo, HOUR, MINUTE, WEEK } from '../../core/model/time';
import type { SyntheticSeries } from './series';
import {
  classicHistogram,
  counter,
  countersBy,
  type Events,
  gauge,
  incident,
  type Level,
  nativeHistogram,
  noise,
  seasonality,
  split,
  subset,
  type Target,
  target,
  traffic,
  usually,
  without,
} from './traffic';

export function shopHistory(now: number): SyntheticSeries[] {
  const services = [apiHistory, paymentsHistory, batchHistory, storefrontHistory];
  const exposed = services.flatMap((historyOf) => historyOf(now));
  // What Prometheus itself records about each target.
  const up = exposed.map(({ labels, from, to, interval }): SyntheticSeries => {
    const own = pickLabels(labels, ['job', 'instance']);
    return { kind: 'gauge', metric: 'up', labels: own, from, to, interval, value: () => 1 };
  });
  return [...exposed, ...uniqueBy(up, ({ labels }) => labelsKey(labels))];
}

interface Route {
  readonly handler: string;
  readonly source: string;
  readonly perSecond: number;
  readonly crashes: Level;
  readonly timeouts: Level;
  readonly median: Level;
}

const CANARY_AGE = 20 * MINUTE;
const API_BOUNDS = [0.1, 0.25, 0.5, 1, 5];

/** Healthy today, with a canary. In its past are a bad deploy of the cart and slow searches. */
function apiHistory(now: number): SyntheticSeries[] {
  const [badDeploy, slowSearches] = [now - 19 * DAY - 3 * HOUR, now - 6 * DAY - 9 * HOUR];
  const deploys = [badDeploy, badDeploy + 45 * MINUTE, now - 4 * DAY - 5 * HOUR];
  const api = target({ job: 'api', instance: 'api-1:8080' }, now, deploys);
  const quiet = { crashes: usually(0.0001), timeouts: usually(0.00003) };
  const broken = usually(0.0001, incident(badDeploy, 45 * MINUTE, 0.3));
  const cart = { crashes: broken, median: usually(0.07) };
  const search = {
    timeouts: usually(0.00003, incident(slowSearches, 12 * HOUR, 0.022)),
    median: usually(0.16, incident(slowSearches, 12 * HOUR, 0.45)),
  };
  const routes: Route[] = [
    { ...quiet, handler: '/api/v1/products', source: 'web_app', perSecond: 22, median: () => 0.04 },
    { ...quiet, handler: '/api/v1/cart', source: 'mobile_app', perSecond: 10, ...cart },
    { ...quiet, handler: '/api/v2/search', source: 'external_users', perSecond: 8, ...search },
  ];
  const pod = target({ job: 'api', instance: 'api-2:8080', track: 'canary' }, now);
  const canary = { ...pod, from: now - CANARY_AGE };
  return [
    ...routes.flatMap((route) => routeHistory(api, route, route.perSecond)),
    ...routes.flatMap((route) => routeHistory(canary, route, route.perSecond / 5)),
    ...[api, canary].flatMap(edgeCases),
  ];
}

function routeHistory(api: Target, route: Route, perSecond: number): SyntheticSeries[] {
  const { handler, source } = route;
  const requests = traffic(handler, perSecond);
  const [crashed, answered] = split(`${handler} 500`, requests, route.crashes);
  const [timedOut, served] = split(`${handler} 504`, answered, route.timeouts);
  const flows = { 200: served, 404: subset(handler, requests, 0.02), 500: crashed, 504: timedOut };
  const timed = (status: 200 | 504, median: Level): SyntheticSeries[] => {
    const labels = { handler, status_code: String(status) };
    const timings = { name: handler, requests: flows[status], median, bounds: API_BOUNDS };
    return classicHistogram(api, 'http_request_duration_seconds', labels, timings);
  };
  return [
    ...countersBy('status_code', api, 'http_requests_total', { handler, source }, flows),
    ...timed(200, route.median),
    ...(handler === '/api/v2/search' ? timed(504, () => 10) : []),
  ];
}

/** Requests that a spec should leave out, and failures that have no status code. */
function edgeCases(api: Target): SyntheticSeries[] {
  const requests = (handler: string, source: string, code: string, flow: Events): SyntheticSeries =>
    counter(api, 'http_requests_total', { handler, source, status_code: code }, flow);
  return [
    requests('/healthz', 'synthetic_monitoring', '200', (_, elapsed) => elapsed / 10),
    requests('/api/v1/cart', 'synthetic_monitoring', '200', (_, elapsed) => elapsed / 30),
    requests('/api/v2/search', 'external_users', '429', traffic('throttled', 0.2)),
    counter(api, 'http_connections_dropped_total', {}, traffic('dropped', 0.0006)),
    counter(api, 'http_responses_invalid_total', {}, traffic('invalid', 0.0009)),
  ];
}

/** The broken pod is not the busiest, and it shares its zone with a healthy one. */
const PODS = [
  { instance: 'payments-1:8080', zone: 'east', perSecond: 9 },
  { instance: 'payments-2:8080', zone: 'west', perSecond: 6 },
  { instance: 'payments-3:8080', zone: 'west', perSecond: 5 },
];
const BROKEN_POD = 'payments-3:8080';

const PAYMENT_TYPES = { credit_card: 0.7, bank_transfer: 0.3 };

/** One pod has been failing for about 40 minutes. Twelve days ago, all of them did for a while. */
function paymentsHistory(now: number): SyntheticSeries[] {
  const onset = floorTo(now - 40 * MINUTE, MINUTE);
  const oldOutage = incident(now - 12 * DAY - 7 * HOUR, 25 * MINUTE, 0.02);
  return PODS.flatMap(({ instance, zone, perSecond }) => {
    const pod = target({ job: 'payments', instance, zone }, now);
    const isBroken = instance === BROKEN_POD;
    const failures = usually(0.00002, oldOutage, incident(onset, isBroken ? Infinity : 0, 0.04));
    const median = usually(0.3, incident(onset, isBroken ? Infinity : 0, 1.1));
    const payments = Object.entries(PAYMENT_TYPES).map(([type, share]) => {
      return { type, flow: traffic(`${instance} ${type}`, perSecond * share) };
    });
    const requests: Events = (time, elapsed) =>
      payments.reduce((count, { flow }) => count + flow(time, elapsed), 0);
    const timings = { name: instance, requests, median, bounds: [0.25, 0.5, 1, 2, 5] };
    return [
      ...payments.flatMap(({ type, flow }) => outcomes(pod, type, flow, failures)),
      ...classicHistogram(pod, 'payment_duration_seconds', {}, timings),
      gauge(pod, 'payment_build_info', { track: isBroken ? 'canary' : 'stable' }, usually(1)),
      ...(pod.labels.zone === 'east' ? audits(pod, now) : []),
    ];
  });
}

function outcomes(pod: Target, type: string, payments: Events, failures: Level): SyntheticSeries[] {
  const name = `${pod.labels.instance} ${type}`;
  const [error, completed] = split(`${name} failed`, payments, failures);
  const [excluded, success] = split(`${name} declined`, completed, 0.04);
  const labels = { payment_type: type, source: 'storefront' };
  const flows = { success, error, excluded };
  return countersBy('outcome', pod, 'payment_initiated_total', labels, flows);
}

/** One pod also runs the test payments and the checks on what the others did. */
function audits(pod: Target, now: number): SyntheticSeries[] {
  const test = { payment_type: 'credit_card', source: 'test_transactions', outcome: 'error' };
  const stuckAt = now - 12 * DAY - 7 * HOUR + 10 * MINUTE;
  const stuck: Events = (time, elapsed) => +(stuckAt > time - elapsed && stuckAt <= time);
  const checks = { amount: traffic('wrong amount', 0.00001), order: traffic('no order', 0.00002) };
  return [
    counter(pod, 'payment_initiated_total', test, (_, elapsed) => elapsed / 600),
    ...countersBy('check', pod, 'payment_audit_failures_total', {}, checks),
    counter(pod, 'payment_stuck_total', {}, stuck),
  ];
}

/** A run ends `offset` seconds after each multiple of `every`, and reports all its records then. */
const PIPELINES = [
  { pipeline: 'customer-sync', every: DAY, offset: HOUR, records: 120_000 },
  { pipeline: 'order-analytics', every: DAY, offset: 2 * HOUR, records: 400_000 },
  { pipeline: 'inventory-update', every: HOUR, offset: 10 * MINUTE, records: 5000 },
];
const TROUBLED_PIPELINE = 'order-analytics';

/** Last night, one pipeline lost a tenth of its records and its run failed. */
function batchHistory(now: number): SyntheticSeries[] {
  const runner = target({ job: 'batch', instance: 'batch-1:9102' }, now);
  return PIPELINES.flatMap(({ pipeline, every, offset, records }) => {
    const lastRunBy = (time: number): number => floorTo(time - offset, every) + offset;
    const badRun = pipeline === TROUBLED_PIPELINE ? lastRunBy(now - 5 * MINUTE) : undefined;
    const isBad = (time: number): boolean => lastRunBy(time) === badRun;
    const random = noise(pipeline);

    const runs: Events = (time, elapsed) => (lastRunBy(time) > time - elapsed ? 1 : 0);
    const failedRuns: Events = (time, elapsed) => (isBad(time) ? runs(time, elapsed) : 0);
    const read: Events = (time, elapsed) =>
      runs(time, elapsed) * Math.round(records * (0.9 + 0.2 * random(time)));
    const rejects: Level = (time) => (isBad(time) ? 0.1 : 0.0016 * random(-time));
    const [error, success] = split(pipeline, read, rejects);
    const ofRecords = { success, error, excluded: subset(pipeline, read, 0.03) };
    const ofJobs = { success: without(runs, failedRuns), failure: failedRuns };
    return [
      ...countersBy('outcome', runner, 'batch_records_total', { pipeline }, ofRecords),
      ...countersBy('outcome', runner, 'batch_jobs_total', { pipeline }, ofJobs),
      ...(every === HOUR
        ? [gauge(runner, 'batch_last_success_timestamp_seconds', { pipeline }, lastRunBy)]
        : []),
    ];
  });
}

/** The rest of the shop: one metric of each sort that the other kinds of SLI need. */
function storefrontHistory(now: number): SyntheticSeries[] {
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
  const [failed, placed] = split('failed orders', traffic('orders', 2), 0.0012);
  const [slow, quick] = split('slow orders', placed, 0.002);
  const name = 'gitlab_covered_experience';
  return [
    ...countersBy('error', web, `${name}_total`, experience, { false: placed, true: failed }),
    ...countersBy('success', web, `${name}_apdex_total`, experience, { true: quick, false: slow }),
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
