/**
 * A process that seems to have ended may only be cut off from the server, and its last samples may
 * yet arrive. So an end is stored with the number of samples around it, which later runs ask again.
 */
import { groupBy, uniqueBy } from '../../model/collections';
import type { EndFinding } from '../../model/history';
import type { Selector } from '../../model/indicator';
import { labelsKey } from '../../model/labels';
import { DAY, HOUR } from '../../model/time';
import { formatSelector } from '../../promql/selector';
import { type SpanQuery, sumOfValues } from '../query-runner';
import type { CounterRequest } from './plan';
import { isPresent, labelsOf, type Process } from './process';
import { narrowedToProcesses } from './selectors';
import { type PageData, READING_WINDOW } from './sums';

/** Checking an end costs every run a small query, so it is checked only this long: a weekend's backlog. */
export const LONGEST_BACKLOG = 3 * DAY;

/** The samples in the last reading of the ended processes, and in the hour after it. */
export function samplesAround({ selector, time }: Omit<EndFinding, 'samples'>): SpanQuery {
  return {
    selector,
    span: { start: time - READING_WINDOW, end: time + HOUR },
    expression: ({ samples }) => `sum(count_over_time(${samples}))`,
  };
}

/** The recent ends in a page, for each request. */
export async function fetchEnds(
  data: PageData,
  processes: readonly Process[],
): Promise<{ request: CounterRequest; end: EndFinding }[]> {
  if (!data.scan.hasLedger) return [];
  const mayBeStored = processes.filter(
    ({ request }) => request.audit !== 'never' && request.groupBy !== 'series',
  );
  const ends = [...groupBy(mayBeStored, ({ request }) => request)].flatMap(([request, own]) =>
    endsOf(data, request, own).map((end) => ({ request, end })),
  );
  // SLOs of one service have the same ends.
  const keyOf = ({ end }: (typeof ends)[number]): string =>
    `${end.time} ${formatSelector(end.selector)}`;
  const distinct = uniqueBy(ends, keyOf);
  const answers = await data.scan.runner.fetchEach(distinct.map(({ end }) => samplesAround(end)));
  const counts = new Map(distinct.map((one, i) => [keyOf(one), sumOfValues(answers[i] ?? [])]));
  return ends.map((one) => ({ ...one, end: { ...one.end, samples: counts.get(keyOf(one)) ?? 0 } }));
}

/** A process has ended in an hour if it has a reading then, and none an hour later. */
function endsOf(
  { boundaries, page, scan }: PageData,
  request: CounterRequest,
  processes: readonly Process[],
): Omit<EndFinding, 'samples'>[] {
  const since = Math.max(page.start, scan.runner.at - LONGEST_BACKLOG);
  return boundaries.flatMap((time, i) => {
    if (time % HOUR !== 0 || time <= since || time > page.end) return [];
    const next = boundaries.indexOf(time + HOUR, i);
    if (next === -1) return [];
    const ended = processes.filter((one) => isPresent(one, i) && !isPresent(one, next));
    return selectorsOf(request, ended).map(
      (selector) => ({ kind: 'end', time, selector }) as const,
    );
  });
}

/** Selects the start time where there is one: it is scraped with the counters, and is one series. */
function selectorsOf({ indicator }: CounterRequest, ended: readonly Process[]): Selector[] {
  const inOrder = ended.toSorted((a, b) =>
    labelsKey(a.identity.labels) < labelsKey(b.identity.labels) ? -1 : 1,
  );
  return [...groupBy(inOrder, ({ start }) => start?.metric)].flatMap(([metric, same]) => {
    const wide = metric ? [{ metric, matchers: [] }] : indicator.total.map((one) => one.selector);
    return wide.flatMap((selector) => narrowedToProcesses(selector, labelsOf(same)));
  });
}
