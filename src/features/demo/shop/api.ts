import { DAY, HOUR, MINUTE } from '../../../core/model/time';
import type { SyntheticSeries } from '../series';
import {
  classicHistogram,
  counter,
  type Events,
  incident,
  type Ratio,
  subset,
  type Target,
  target,
  traffic,
  usually,
  without,
} from './traffic';

interface Route {
  readonly handler: string;
  readonly source: string;
  readonly perSecond: number;
  readonly crashes: Ratio;
  readonly timeouts: Ratio;
  readonly median: (time: number) => number;
}

const BOUNDS = [0.1, 0.25, 0.5, 1, 5];
const CANARY_AGE = 20 * MINUTE;

/** Healthy today, with a canary. In its past are a bad deploy of the cart and slow searches. */
export function apiHistory(now: number): SyntheticSeries[] {
  const [badDeploy, slowSearches] = [now - 19 * DAY - 3 * HOUR, now - 6 * DAY - 9 * HOUR];
  const deploys = [badDeploy, badDeploy + 45 * MINUTE, now - 4 * DAY - 5 * HOUR];
  const api = target({ job: 'api', instance: 'api-1:8080' }, now, deploys);
  const quiet = { crashes: usually(0.0001), timeouts: usually(0.00003) };
  const routes: Route[] = [
    { ...quiet, handler: '/api/v1/products', source: 'web_app', perSecond: 22, median: () => 0.04 },
    {
      ...quiet,
      handler: '/api/v1/cart',
      source: 'mobile_app',
      perSecond: 10,
      crashes: usually(0.0001, incident(badDeploy, 45 * MINUTE, 0.3)),
      median: () => 0.07,
    },
    {
      ...quiet,
      handler: '/api/v2/search',
      source: 'external_users',
      perSecond: 8,
      timeouts: usually(0.00003, incident(slowSearches, 12 * HOUR, 0.022)),
      median: usually(0.16, incident(slowSearches, 12 * HOUR, 0.45)),
    },
  ];
  const pod = target({ job: 'api', instance: 'api-2:8080', track: 'canary' }, now);
  const canary = { ...pod, schedule: { ...pod.schedule, from: now - CANARY_AGE } };
  return [
    ...routes.flatMap((route) => routeHistory(api, route)),
    ...routes.flatMap((route) =>
      routeHistory(canary, { ...route, perSecond: route.perSecond / 5 }),
    ),
    ...[api, canary].flatMap(edgeCases),
  ];
}

function routeHistory(api: Target, route: Route): SyntheticSeries[] {
  const { handler, source, median } = route;
  const requests = traffic(handler, route.perSecond);
  const crashed = subset(`${handler} 500`, requests, route.crashes);
  const answered = without(requests, crashed);
  const timedOut = subset(`${handler} 504`, answered, route.timeouts);
  const succeeded = without(answered, timedOut);
  const byStatus = {
    200: succeeded,
    404: subset(handler, requests, 0.02),
    500: crashed,
    504: timedOut,
  };
  const timed = (status: string, flow: Events, typical: Route['median']): SyntheticSeries[] =>
    classicHistogram(
      api,
      'http_request_duration_seconds',
      { handler, status_code: status },
      { name: handler, requests: flow, median: typical, bounds: BOUNDS },
    );
  return [
    ...Object.entries(byStatus).map(([status, flow]) =>
      counter(api, 'http_requests_total', { handler, source, status_code: status }, flow),
    ),
    ...timed('200', succeeded, median),
    ...(handler === '/api/v2/search' ? timed('504', timedOut, () => 10) : []),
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
