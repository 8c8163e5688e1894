import type { Catalog } from '../../core/diagnose/catalog';
import { groupBy, unique } from '../../core/model/collections';
import { type Prometheus, QueryError } from '../../core/prometheus/api';
import { lacksNativeHistograms } from '../../core/promql/native';
import { isOfMonitoring, rankOf } from './conventions';
import {
  asStatusCounter,
  betterCounterFirst,
  fetchCounterNames,
  type StatusCounter,
} from './counters';
import {
  fetchLastSuccess,
  fetchProbe,
  isLastSuccess,
  type LastSuccess,
  PROBE,
  type Probe,
} from './gauges';
import {
  fetchLatencyHistogram,
  histogramNames,
  type LatencyHistogram,
  nativeHistogramNames,
  prefixOf,
} from './histograms';
import { isGivingUpOrdinary } from './proposal';
import { fetchPushedCounts, fetchPushedJobs, PUSH_TIME, type PushedCounts } from './pushgateway';
import { fetchServiceSeries, FRESH, type ServiceSeries } from './service-series';
import { sortOut } from './software';

/** Something on the server that an SLO could be about. It has at least one of the four metrics. */
export interface Service {
  readonly name: string;
  /** Unique, and fit for an id and a file name. */
  readonly slug: string;
  readonly counter?: StatusCounter;
  readonly histogram?: LatencyHistogram;
  readonly probe?: Probe;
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

interface Discovery {
  readonly services: readonly Service[];
  readonly metricCount: number;
  /** Why the server would not sum some metrics, which may have been a service's best. */
  readonly failures: readonly string[];
  /** Known software that is scraped with its request metrics turned off. */
  readonly uncounted: readonly string[];
}

/** After any other failure, no query would fare better. */
const OF_ONE_METRIC = ['too_expensive', 'bad_query', 'aggregated'];

/** Finds the request counters, latency histograms, probes and jobs that are being scraped now. */
export async function discoverServices(
  prometheus: Prometheus,
  catalog: Catalog,
): Promise<Discovery> {
  const recently = { start: catalog.at - FRESH, end: catalog.at };
  const all = await prometheus.labelValues('__name__', recently);
  const { usable: names, uncounted } = sortOut(all);
  const pushedJobs = names.includes(PUSH_TIME) ? await fetchPushedJobs(catalog) : [];
  const failures: string[] = [];
  const fetchAll = async (metrics: string[], isNative = false): Promise<ServiceSeries[]> => {
    const answers = metrics.map((metric) =>
      fetchServiceSeries(metric, catalog, { pushedJobs, isNative }).catch((error: unknown) => {
        if (!(error instanceof QueryError) || !OF_ONE_METRIC.includes(error.kind)) throw error;
        // A server that lacks the functions for native histograms has none.
        if (!lacksNativeHistograms(error.message)) failures.push(`${metric}: ${error.message}`);
        return [];
      }),
    );
    return (await Promise.all(answers)).flat();
  };
  const labelled = await fetchAll(await fetchCounterNames(names, prometheus, recently));
  const plain = labelled.flatMap((own) => asStatusCounter(own) ?? []);
  const counted = unique(plain.map(({ selector }) => selector.metric));
  const [classic, native, probes, timestamps] = await Promise.all([
    fetchAll(histogramNames(names, counted)),
    fetchAll(nativeHistogramNames(names, counted), true),
    fetchAll(names.filter((name) => name === PROBE)),
    // The time of the last push is the last resort, since a failed run may push too.
    fetchAll([...names.filter(isLastSuccess), ...names.filter((name) => name === PUSH_TIME)]),
  ]);
  const counters = [...plain, ...native.flatMap((own) => asStatusCounter(own) ?? [])];
  const histograms = [...classic, ...native];

  const owners = groupBy([...counters, ...histograms, ...probes, ...timestamps], serviceOf);
  const found = [...owners.keys()].sort().map((owner) => {
    const its = owners.get(owner) ?? [];
    const served = its.filter(({ selector, service }) => !isOfMonitoring(selector.metric, service));
    const usable = new Set(served.length > 0 ? served : its);
    const own = <T extends ServiceSeries>(list: T[]): T[] => list.filter((one) => usable.has(one));
    const candidates = {
      counters: own(counters),
      histograms: own(histograms),
      probes: own(probes),
      timestamps: own(timestamps),
    };
    return chooseMetrics(candidates, served.length === 0, catalog);
  });
  const services = named((await Promise.all(found)).flat());
  return {
    services,
    metricCount: all.length,
    failures,
    uncounted: uncounted.map((it) => it.title),
  };
}

function serviceOf({ service, namespace }: ServiceSeries): string {
  return JSON.stringify([service, namespace]);
}

type Found = Omit<Service, 'name' | 'slug'> & { readonly owner: ServiceSeries };

interface Candidates extends Record<'histograms' | 'probes' | 'timestamps', ServiceSeries[]> {
  readonly counters: StatusCounter[];
}

async function chooseMetrics(
  { counters, histograms, probes: [probed], timestamps }: Candidates,
  isMonitoring: boolean,
  catalog: Catalog,
): Promise<Found[]> {
  const [counter, ...others] = counters.toSorted(betterCounterFirst);
  const prefix = prefixOf(counter?.selector.metric ?? '');
  const distance = ({ selector: { metric } }: ServiceSeries): number =>
    2 * rankOf(metric) + Number(prefixOf(metric) !== prefix);
  const [nearest] = histograms.toSorted((a, b) => distance(a) - distance(b));
  const counting = counter ?? nearest;
  const [histogram, probe, successes, pushedCounts, isOrdinary] = await Promise.all([
    nearest && fetchLatencyHistogram(nearest, catalog),
    probed && fetchProbe(probed, catalog),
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
