import { formatDuration } from '../../core/model/duration';
import { HIDDEN } from '../../core/model/secrets';
import { ceilTo, formatInstant, MINUTE } from '../../core/model/time';
import { narrowedSlo } from '../../core/promql/narrow';
import { ratioQueries } from '../../core/promql/ratio';
import { type Histogram, quantileQuery } from './comparison';
import type { InspectedSlo } from './inspected';
import type { View } from './spans';
import type { Contributor, Link } from './types';

/** Graphs of the view in the Prometheus UI. Version 3 and Thanos read the same addresses. */
export function linksFor(
  inspected: InspectedSlo,
  view: View,
  server: string,
  contributor?: Contributor,
  histogram?: Histogram,
): Link[] {
  // A link would give away the part of the server's path that may be a key.
  if (server.includes(HIDDEN)) return [];
  const slo = narrowedSlo(inspected.slo, inspected.conditions, inspected.part.group);
  const window = Math.max(5 * MINUTE, view.step);
  const queries: [title: string, query: string | undefined][] = [
    ['Error ratio', ratioQueries(slo, window)?.errorRatio],
  ];
  if (contributor && slo.indicator.kind === 'events') {
    const isGroup = Object.hasOwn(inspected.part.group, contributor.label);
    const { indicator } = isGroup ? narrowedSlo(inspected.slo, inspected.conditions) : slo;
    const split = ratioQueries({ indicator, groupBy: [contributor.label] }, window);
    queries.push([`By ${contributor.label}`, split?.errorRatio]);
  }
  if (histogram) queries.push(['p99', quantileQuery(histogram, 0.99, window)]);
  return queries.flatMap(([title, query]) =>
    query === undefined ? [] : { title, query, url: graphUrl(server, query, view) },
  );
}

function graphUrl(server: string, query: string, { start, end }: View): string {
  const parameters = new URLSearchParams({
    'g0.expr': query,
    'g0.tab': '0',
    'g0.range_input': formatDuration(ceilTo(end - start, MINUTE)),
    'g0.end_input': formatInstant(end).replace('T', ' ').replace('Z', ''),
  });
  // Tools that strip a terminal's links take these two signs for the end of the address.
  const search = String(parameters).replaceAll('+', '%20').replaceAll('*', '%2A');
  return `${server.replace(/\/$/, '')}/graph?${search}`;
}
