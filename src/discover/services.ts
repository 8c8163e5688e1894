import { groupBy, unique } from '../model/collections';
import { QueryError } from '../prometheus/api';
import { rankOf } from './conventions';
import {
  asStatusCounter,
  betterCounterFirst,
  fetchCounterNames,
  type StatusCounter,
} from './counters';
import {
  fetchLatencyHistogram,
  histogramNames,
  type LatencyHistogram,
  prefixOf,
} from './histograms';
import { type ServiceSeries, fetchServiceSeries, recently, type ServerAt } from './service-series';

/** Something on the server that an SLO could be about. It has a counter, a histogram or both. */
export interface Service {
  readonly name: string;
  /** Unique, and fit for an id and a file name. */
  readonly slug: string;
  readonly counter?: StatusCounter;
  readonly histogram?: LatencyHistogram;
  /** Its other counters with a status. */
  readonly alternatives: readonly string[];
}

interface Discovery {
  readonly services: readonly Service[];
  readonly metricCount: number;
  /** Metrics that were too large for the server to sum. */
  readonly skipped: readonly string[];
}

/** Finds the request counters and latency histograms that are being scraped now. */
export async function discoverServices(server: ServerAt): Promise<Discovery> {
  const names = await server.prometheus.labelValues('__name__', recently(server));
  const skipped: string[] = [];
  const fetchAll = async (metrics: string[]): Promise<ServiceSeries[]> => {
    const answers = metrics.map((metric) =>
      fetchServiceSeries(metric, server).catch((error: unknown) => {
        if (!(error instanceof QueryError) || error.kind !== 'too_expensive') throw error;
        skipped.push(metric);
        return [];
      }),
    );
    return (await Promise.all(answers)).flat();
  };
  const labelled = await fetchAll(await fetchCounterNames(names, server));
  const counters = labelled.flatMap((own) => asStatusCounter(own) ?? []);
  const counted = unique(counters.map(({ selector }) => selector.metric));
  const histograms = await fetchAll(histogramNames(names, counted));

  const [countersOf, histogramsOf] = [groupBy(counters, serviceOf), groupBy(histograms, serviceOf)];
  const owners = unique([...countersOf.keys(), ...histogramsOf.keys()]).sort();
  const found = await Promise.all(
    owners.map((owner) =>
      chooseMetrics(countersOf.get(owner) ?? [], histogramsOf.get(owner) ?? [], server),
    ),
  );
  return { services: named(found.flat()), metricCount: names.length, skipped };
}

function serviceOf({ service, namespace }: ServiceSeries): string {
  return JSON.stringify([service, namespace]);
}

type Found = Omit<Service, 'name' | 'slug'> & { readonly owner: ServiceSeries };

async function chooseMetrics(
  counters: StatusCounter[],
  histograms: ServiceSeries[],
  server: ServerAt,
): Promise<Found[]> {
  const [counter, ...others] = counters.toSorted(betterCounterFirst);
  const prefix = prefixOf(counter?.selector.metric ?? '');
  const distance = ({ selector: { metric } }: ServiceSeries): number =>
    2 * rankOf(metric) + Number(prefixOf(metric) !== prefix);
  const [nearest] = histograms.toSorted((a, b) => distance(a) - distance(b));
  const histogram = nearest && (await fetchLatencyHistogram(nearest, server));
  const owner = counter ?? histogram;
  const alternatives = unique(others.map(({ selector }) => selector.metric));
  return owner ? [{ owner, counter, histogram, alternatives }] : [];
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
