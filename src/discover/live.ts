import { entryOf, uniqueBy } from '../model/collections';
import { type Diagnostic, isError } from '../model/diagnostic';
import type { Slo } from '../model/slo';
import { type Prometheus, QueryError } from '../prometheus/api';
import { bucketFindings } from './live/buckets';
import { type Catalog, createCatalog } from './live/catalog';
import { historyFindings } from './live/history';
import { nameFindings } from './live/names';
import { queryFindings } from './live/queries';
import { type Finding, type Subject, subjectOf } from './live/subject';
import { lowTrafficFindings, unlistedFindings } from './live/traffic';

interface LiveContext {
  readonly at: number;
  readonly prometheusOf: (slo: Slo) => Prometheus;
}

export interface LiveReport {
  /** What the servers show to be wrong with the specs, and why any could not be asked. */
  readonly diagnostics: Diagnostic[];
  /** Some check could not be made, so the lack of findings proves nothing. */
  readonly unanswered: boolean;
}

type Check = (subject: Subject) => Promise<Finding[]>;

/** An error in one stage would only be echoed by the next. */
const STAGES: readonly (readonly Check[])[] = [
  [nameFindings, bucketFindings],
  [queryFindings],
  [historyFindings, unlistedFindings, lowTrafficFindings],
];

const UNANSWERED = 'server_unanswered';

/** Compares each SLO with what its server holds. */
export async function checkLive(slos: readonly Slo[], context: LiveContext): Promise<LiveReport> {
  const catalogs = new Map<Prometheus, Catalog>();
  const subjects = slos.flatMap((slo) => {
    const server = context.prometheusOf(slo);
    const catalog = entryOf(catalogs, server, () => createCatalog(server, context.at));
    return subjectOf(slo, catalog) ?? [];
  });
  const found = (await Promise.all(subjects.map(diagnose))).flat();
  // A server that is down says the same for every SLO.
  const diagnostics = uniqueBy(found, ({ message }) => message);
  return { diagnostics, unanswered: diagnostics.some(({ code }) => code === UNANSWERED) };
}

async function diagnose(subject: Subject): Promise<Diagnostic[]> {
  const { id, location } = subject.slo;
  const diagnostics: Diagnostic[] = [];
  try {
    for (const stage of STAGES) {
      for (const finding of (await Promise.all(stage.map((check) => check(subject)))).flat()) {
        diagnostics.push({ ...finding, message: `${id}: ${finding.message}`, location });
      }
      if (diagnostics.some(isError)) break;
    }
  } catch (error) {
    if (!(error instanceof QueryError)) throw error;
    diagnostics.push({ level: 'error', code: UNANSWERED, message: error.message });
  }
  return diagnostics;
}
