import type { Catalog } from '../../core/diagnose/catalog';
import { groupBy, unique } from '../../core/model/collections';
import { plural } from '../../core/model/text';
import { type Prometheus, QueryError } from '../../core/prometheus/api';
import { lacksNativeHistograms } from '../../core/promql/native';
import {
  asStatusCounter,
  betterCounterFirst,
  fetchCounterNames,
  isGivingUpOrdinary,
  type StatusCounter,
} from './counters';
import {
  fetchLatencyHistogram,
  histogramNames,
  type LatencyHistogram,
  prefixOf,
} from './histograms';
import {
  fetchLastSuccess,
  fetchPushedCounts,
  fetchPushedJobs,
  isLastSuccess,
  type LastSuccess,
  PUSH_TIME,
  type PushedCounts,
} from './jobs';
import { fetchServiceSeries, FRESH, type ServiceSeries } from './service-series';
import {
  isCounter,
  isOfMonitoring,
  isRunCount,
  rankOf,
  type Software,
  softwareOf,
  sortOut,
} from './software';

/** Something on the server that an SLO could be about. It has at least one of the four metrics. */
export interface Service {
  readonly name: string;
  /** Unique, and fit for an id and a file name. */
  readonly slug: string;
  readonly counter?: StatusCounter;
  readonly histogram?: LatencyHistogram;
  readonly probe?: ServiceSeries;
  readonly lastSuccess?: LastSuccess;
  /** Clients give up on the counter's requests every day, as on a long poll. */
  readonly isGivingUpOrdinary?: boolean;
  /** For a job on a Pushgateway. */
  readonly pushedCounts?: PushedCounts;
  /** Its other counters with a status. */
  readonly alternatives: readonly string[];
  /** It is a part of the monitoring system, or all that it measures is being scraped. */
  readonly isMonitoring: boolean;
}

const PROBE = 'probe_success';

/** After any other failure, no query would fare better. */
const OF_ONE_METRIC = ['too_expensive', 'bad_query', 'aggregated'];

/**
 * Finds the request counters, latency histograms, probes and jobs that are being scraped now.
 * `failures` says why the server would not sum some metrics, which may have been a service's best.
 */
export async function discoverServices(
  prometheus: Prometheus,
  catalog: Catalog,
  warn: (message: string) => void,
): Promise<{ services: Service[]; failures: string[] }> {
  const recently = { start: catalog.at - FRESH, end: catalog.at };
  const all = await prometheus.labelValues('__name__', recently);
  const { usable: names, uncounted } = sortOut(all);
  for (const { title } of uncounted) {
    warn(`${title} is scraped, but has counted no request. Are its request metrics turned on?`);
  }
  const pushedJobs = names.includes(PUSH_TIME) ? await fetchPushedJobs(catalog) : [];
  const failures: string[] = [];
  const fetchAll = async (metrics: string[], areHistograms = false): Promise<ServiceSeries[]> => {
    const answers = metrics.map((metric) => {
      const isNative = areHistograms && !metric.endsWith('_bucket');
      return fetchServiceSeries(metric, catalog, { pushedJobs, isNative }).catch((error) => {
        if (!(error instanceof QueryError) || !OF_ONE_METRIC.includes(error.kind)) throw error;
        // A server that lacks the functions for native histograms has none.
        if (!lacksNativeHistograms(error.message)) failures.push(`${metric}: ${error.message}`);
        return [];
      });
    });
    return (await Promise.all(answers)).flat();
  };
  const labelled = await fetchAll(await fetchCounterNames(names, prometheus, recently));
  const counters = labelled.flatMap((own) => asStatusCounter(own) ?? []);
  const counted = counters.map(({ selector }) => selector.metric);
  // The time of the last push is the last resort, since a failed run may push too.
  const fixed = [PROBE, PUSH_TIME].filter((it) => names.includes(it));
  const rest = await Promise.all([
    fetchAll(histogramNames(names, counted), true),
    fetchAll([...names.filter(isLastSuccess), ...fixed]),
  ]);
  const owners = groupBy([counters, ...rest].flat(), ({ service, namespace }) =>
    JSON.stringify([service, namespace]),
  );
  const found = [...owners.keys()]
    .sort()
    .map((key) => chooseMetrics(owners.get(key) ?? [], catalog));
  const services = named((await Promise.all(found)).flat());
  if (services.length > 0) return { services, failures };
  const finding =
    all.length === 0
      ? 'has no samples from the last 15 minutes. Check its targets and the tenant'
      : `has ${plural(all.length, 'metric')}, but no counter with a status, histogram of request times, probe or time of a last success. Add one`;
  throw new Error(
    failures[0] ?? `${prometheus.url} ${finding}, or start from an example with --template api.`,
  );
}

type Found = Omit<Service, 'name' | 'slug'> & { readonly owner: ServiceSeries };

/** Picks the best of each kind among one service's metrics. */
async function chooseMetrics(all: ServiceSeries[], catalog: Catalog): Promise<Found[]> {
  const served = all.filter(({ selector, service }) => !isOfMonitoring(selector.metric, service));
  const isMonitoring = served.length === 0;
  const where = (test: (metric: string, own: ServiceSeries) => boolean): ServiceSeries[] =>
    (isMonitoring ? all : served).filter((own) => test(own.selector.metric, own));

  const [counter, ...others] = where((it, own) => own.isNative || isCounter(it) || isRunCount(it))
    .flatMap((own) => asStatusCounter(own) ?? [])
    .sort(betterCounterFirst);
  const prefix = prefixOf(counter?.selector.metric ?? '');
  const distance = ({ selector: { metric } }: ServiceSeries): number =>
    2 * rankOf(metric) + Number(prefixOf(metric) !== prefix);
  const histograms = where((it, own) => own.isNative || it.endsWith('_bucket'));
  const [nearest] = histograms.sort(
    (a, b) => distance(a) - distance(b) || +a.isNative - +b.isNative,
  );
  const [probe] = where((it) => it === PROBE);
  const timestamps = where((it) => isLastSuccess(it) || it === PUSH_TIME);
  const counting = counter ?? nearest;
  const [histogram, successes, pushedCounts, isOrdinary] = await Promise.all([
    nearest && fetchLatencyHistogram(nearest, catalog),
    Promise.all(timestamps.map((own) => fetchLastSuccess(own, catalog))),
    counting?.isPushed && !counting.isNative
      ? fetchPushedCounts(counting.selector, catalog)
      : undefined,
    counter && isGivingUpOrdinary(counter, catalog),
  ]);
  const lastSuccess = successes.find(Boolean);
  const owner = counter ?? histogram ?? probe ?? lastSuccess;
  const alternatives = unique(others.map(({ selector }) => selector.metric));
  const metrics = { counter, histogram, probe, lastSuccess, pushedCounts, alternatives };
  return owner ? [{ owner, ...metrics, isGivingUpOrdinary: isOrdinary, isMonitoring }] : [];
}

/** A service is named with its namespace only where another one has the same name. */
function named(found: readonly Found[]): Service[] {
  const namesakes = groupBy(found, ({ owner }) => owner.service);
  const taken = new Set<string>();
  return found.map(({ owner: { service, namespace }, ...metrics }) => {
    const isAmbiguous = namespace !== '' && namesakes.get(service)?.length !== 1;
    const name = isAmbiguous ? `${namespace}/${service}` : service;
    const stem = slugOf(name);
    let slug = stem;
    for (let copy = 2; taken.has(slug); copy++) slug = `${stem}-${copy}`;
    taken.add(slug);
    return { name, slug, ...metrics };
  });
}

function slugOf(name: string): string {
  const words = name.toLowerCase().replace(/[^a-z0-9]+/g, '-');
  return words.slice(0, 80).replace(/^-|-$/g, '') || 'service';
}

// One service is often seen by itself, by a mesh and by a proxy, each time under another name.

function softwareBehind({ counter }: Service): Software | undefined {
  return counter && softwareOf(counter.selector.metric);
}

function distanceOf(service: Service): number {
  return ['proxy', 'mesh', undefined].indexOf(softwareBehind(service)?.position);
}

/** Whether one name has the other's words in it, as `prod-shop-80@kubernetes` has `shop`. */
function holds(long: Service, short: Service): boolean {
  const wordsOf = ({ name }: Service): string => `-${name}-`.replace(/@\w+|[\W_]/g, '-');
  return wordsOf(long).includes(wordsOf(short));
}

function isViewOf(view: Service, service: Service, all: readonly Service[]): boolean {
  // A view with its service's very name has that service's counters among its own.
  if (view.alternatives.some((metric) => !softwareOf(metric)?.position)) return false;
  const isNamed = (one: Service): boolean => distanceOf(view) < distanceOf(one) && holds(view, one);
  // `payments-api@docker` is a view of payments-api, and not also of api.
  const isCloser = (one: Service): boolean => one !== service && holds(one, service);
  return isNamed(service) && !all.filter(isNamed).some(isCloser);
}

/** A proxy with no label for its services, or with Caddy's `_other` in it, sees them all as one. */
function isViewOfAll(view: Service): boolean {
  const { position, service: labels = [] } = softwareBehind(view) ?? {};
  const isName = (value = '_'): boolean => !value.startsWith('_');
  const hasName = view.counter?.rows.some((row) => labels.some((it) => isName(row.labels[it])));
  return position === 'proxy' && !hasName;
}

/** A sentence on which view of a service is nearest to the user. Undefined if there is only its own. */
export function describeNearest(service: Service, all: readonly Service[]): string | undefined {
  if (service.counter === undefined || service.counter.isPushed) return undefined;
  const reason = (view: Service): string =>
    `${softwareBehind(view)?.title} also counts the requests that a service never answers.`;
  const [nearer] = all
    .filter((view) => isViewOf(view, service, all))
    .sort((a, b) => distanceOf(a) - distanceOf(b));
  if (nearer) {
    return `${nearer.slug}.yaml seems to be this service too, and nearer to the user, so page on that one: ${reason(nearer)}`;
  }
  if (softwareBehind(service)?.position) return `Nearest to the user: ${reason(service)}`;
  const proxy = all.find(isViewOfAll);
  return (
    proxy &&
    `If this is behind the proxy, ${proxy.slug}.yaml is nearer to the user: ${reason(proxy)}`
  );
}
