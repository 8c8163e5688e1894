import { groupBy, unique } from '../model/collections';
import { QueryError } from '../prometheus/api';
import { rankOf } from './conventions';
import { asStatusCounter, betterCounterFirst, counterNames, type StatusCounter } from './counters';
import { asLatencyHistogram, histogramNames, type LatencyHistogram, subjectOf } from './histograms';
import { type Holding, holdingsOf, recently, type Site } from './survey';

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
export async function discoverServices(site: Site): Promise<Discovery> {
  const names = await site.prometheus.labelValues('__name__', recently(site));
  const skipped: string[] = [];
  const survey = async (metrics: string[]): Promise<Holding[]> => {
    const surveys = metrics.map((metric) =>
      holdingsOf(metric, site).catch((error: unknown) => {
        if (!(error instanceof QueryError) || error.kind !== 'too_expensive') throw error;
        skipped.push(metric);
        return [];
      }),
    );
    return (await Promise.all(surveys)).flat();
  };
  const labelled = await survey(await counterNames(names, site));
  const counters = labelled.flatMap((holding) => asStatusCounter(holding) ?? []);
  const counted = unique(counters.map(({ selector }) => selector.metric));
  const histograms = await survey(histogramNames(names, counted));

  const [countersOf, histogramsOf] = [groupBy(counters, ownerOf), groupBy(histograms, ownerOf)];
  const owners = unique([...countersOf.keys(), ...histogramsOf.keys()]).sort();
  const found = await Promise.all(
    owners.map((owner) => bestOf(countersOf.get(owner) ?? [], histogramsOf.get(owner) ?? [], site)),
  );
  return { services: named(found.flat()), metricCount: names.length, skipped };
}

function ownerOf({ service, namespace }: Holding): string {
  return JSON.stringify([service, namespace]);
}

type Found = Omit<Service, 'name' | 'slug'> & { readonly owner: Holding };

async function bestOf(
  counters: StatusCounter[],
  histograms: Holding[],
  site: Site,
): Promise<Found[]> {
  const [counter, ...others] = counters.toSorted(betterCounterFirst);
  const subject = subjectOf(counter?.selector.metric ?? '');
  const distance = ({ selector: { metric } }: Holding): number =>
    2 * rankOf(metric) + Number(subjectOf(metric) !== subject);
  const [nearest] = histograms.toSorted((a, b) => distance(a) - distance(b));
  const histogram = nearest && (await asLatencyHistogram(nearest, site));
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
