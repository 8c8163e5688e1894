/** Reasons to think that a release was not really tried, whatever its error ratio. */
import { aboutMember } from '../../core/engine/composite';
import type { WindowCounter } from '../../core/engine/window-counter';
import { PROCESS_LABELS } from '../../core/measure/counters/selectors';
import { scrapeInterval } from '../../core/measure/outages/scrapes';
import { createQueryRunner, type QueryRunner } from '../../core/measure/query-runner';
import { timeOf } from '../../core/model/calendar';
import { groupBy, sum, unique } from '../../core/model/collections';
import type { EventsIndicator, Selector } from '../../core/model/indicator';
import { labelValue } from '../../core/model/labels';
import type { Note } from '../../core/model/note';
import { formatCount, formatPercent } from '../../core/model/numbers';
import type { Slo } from '../../core/model/slo';
import { listOf } from '../../core/model/text';
import { ceilTo, HOUR, MINUTE, type Span } from '../../core/model/time';
import { intervalAt, type Measurements, spanOf } from '../../core/model/timeline';
import type { Context } from '../../core/project/context';
import { QueryError, type Series } from '../../core/prometheus/api';
import { livenessSelectors } from '../../core/promql/liveness';
import { reduced } from '../../core/promql/reduce';
import { byClause, narrowed } from '../../core/promql/selector';
import type { Release } from './judge';
import { processNotes } from './processes';

/** `measured` and `counters` are the candidate's. */
export async function untriedFindings(
  slo: Slo,
  measured: Measurements | undefined,
  counters: readonly WindowCounter[],
  release: Release,
  context: Context,
): Promise<Note[]> {
  if (measured?.kind === 'composite') {
    const found = (counters[0]?.members ?? []).map(async ({ slo: member, counter }, i) => {
      const own = await untriedFindings(member, measured.members[i], [counter], release, context);
      return own.map((finding) => aboutMember(member, finding));
    });
    return (await Promise.all(found)).flat();
  }
  // A job's processes and traffic come and go, and a gauge may be about anything.
  if (measured?.kind !== 'measured' || slo.staleAfter > HOUR) return [];
  if (slo.indicator.kind !== 'events' && slo.indicator.kind !== 'sliced_events') return [];
  const { indicator } = reduced(slo.indicator, slo.groupBy);
  const selectors = livenessSelectors(indicator).map((one) => narrowed(one, ...release.canary));
  const runner = createQueryRunner(context.sourceOf(slo), { at: context.at });
  const notes = await Promise.all([
    processNotes(runner, selectors, measured.timeline.processChanges, release),
    collapseNotes(runner, selectors, counters, release),
    indicator.kind === 'events' ? differenceNotes(runner, indicator, release) : [],
  ]).catch(asNotes);
  return notes.flat();
}

/** For `catch`: a question that the server did not answer is a doubt too. */
export function asNotes(error: unknown): Note[] {
  if (error instanceof QueryError) return [error.note];
  throw error;
}

/** For each process, the ends of the minutes in which it has a sample. */
async function fetchScrapes(
  runner: QueryRunner,
  selectors: readonly Selector[],
  { start, end }: Span,
): Promise<Series[]> {
  const run = { start: end - ceilTo(end - start, MINUTE), end, step: MINUTE };
  const hasSamples = (selector: string): string =>
    `count${byClause(PROCESS_LABELS)}(count_over_time(${selector}[1m]))`;
  return (await Promise.all(selectors.map((one) => runner.fetchRun(one, hasSamples, run)))).flat();
}

/** Whether most processes were missing a scrape. What they served meanwhile counts at their next sample. */
function isUnscraped(scrapes: readonly Series[], interval: number, time: number): boolean {
  const areLate = scrapes.flatMap(({ times }) => {
    const i = intervalAt(times, time);
    const [before, after] = [times[i], times[i + 1]];
    if (before === undefined || after === undefined) return [];
    return after > time && after - before > 1.5 * interval;
  });
  return areLate.filter(Boolean).length > areLate.length / 2;
}

const SHORTEST_WINDOW = 3 * MINUTE;

/**
 * Traffic has collapsed when a window has under a third of the events of the quietest window in the
 * hour before it. The end of a day is too slow for that, and bursty traffic has quiet windows anyway.
 */
async function collapseNotes(
  runner: QueryRunner,
  selectors: readonly Selector[],
  counters: readonly WindowCounter[],
  release: Release,
): Promise<Note[]> {
  const { span, timezone } = release;
  const scrapes = await fetchScrapes(runner, selectors, spanOf(release.boundaries));
  const interval = scrapeInterval(scrapes);
  // A window holds two scrapes, since the first after a restart may bring next to nothing.
  const length = Math.max(SHORTEST_WINDOW, 2 * interval);
  // It holds all of a time without samples or none, so that it also holds that time's events.
  const boundaries = release.boundaries.filter((time) => !isUnscraped(scrapes, interval, time));
  const events = (window: Span): number => sum(counters.map((one) => one.countAll(window).total));
  const begun = boundaries.find((end) => events({ start: -Infinity, end }) > 0) ?? Infinity;
  const windows = boundaries.flatMap((start) => {
    const end = boundaries.find((time) => time >= start + length);
    if (start < begun || end === undefined) return [];
    const hasMaintenance = counters[0]?.time({ start, end }).seconds !== end - start;
    if (hasMaintenance) return [];
    return { start, end, perMinute: (events({ start, end }) * MINUTE) / (end - start) };
  });
  for (const { start, perMinute } of windows.filter((one) => one.start >= span.start)) {
    const before = windows.filter(({ end }) => end <= start && end > start - HOUR);
    const usual = Math.min(...before.map((one) => one.perMinute));
    // With fewer events than this, chance alone can take away two thirds.
    if (before.length === 0 || usual < 15 || perMinute >= usual / 3) continue;
    const [from, to] = [usual, perMinute].map(Math.round).map(formatCount);
    const message = `The release's traffic fell from at least ${from} events a minute to ${to}, at ${timeOf(start, timezone)}.`;
    return [{ code: 'traffic_collapsed', message }];
  }
  return [];
}

const ROUTE_LABELS = ['handler', 'route', 'http_route', 'path', 'uri', 'endpoint', 'grpc_method'];
const STATUS_LABELS = [
  'status_code',
  'code',
  'status',
  'response_code',
  'http_response_status_code',
];
/** The short words must stand alone: `/shipping` and `/delivery` are no health checks. */
const PROBE = /health|metrics|(?<![a-z])(is)?(ready|readiness|a?live(ness)?|ping)z?(?![a-z])/i;

/** Shares of fewer requests than this are mostly chance. */
const FEWEST_REQUESTS = 50;

/** The share of the candidate's requests that have a label's value, and that of the baseline's. */
type Share = { value: string; now: number; usual: number };

/** Only rough shares are needed, so `increase()` will do. Statuses that the spec excludes are put back. */
async function differenceNotes(
  runner: QueryRunner,
  { total, classifier, statuses }: EventsIndicator,
  release: Release,
): Promise<Note[]> {
  const own = statuses?.label ?? (classifier?.kind === 'status' ? classifier.label : undefined);
  const statusLabels = own ? [own] : STATUS_LABELS;
  const selectors = total
    .filter(({ weight }) => weight > 0)
    .flatMap((term) => (term.kind === 'counter' && !term.extra ? term.selector : []))
    .map((one) => ({ ...one, matchers: one.matchers.filter(({ label }) => label !== own) }));
  const expression = ({ samples }: { samples: string }): string =>
    `sum${byClause(unique([...ROUTE_LABELS, ...statusLabels]))}(increase(${samples}))`;
  const fetchSide = async (parts: Release['baselineParts'], span: Span): Promise<Series[]> => {
    const all = parts.flatMap((part) => selectors.map((one) => narrowed(one, ...part)));
    return (await runner.fetchEach(all.map((selector) => ({ selector, span, expression })))).flat();
  };
  const [candidate, baseline] = await Promise.all([
    fetchSide([release.canary], release.span),
    fetchSide(release.baselineParts, release.baselineSpan),
  ]);
  if (Math.min(eventsIn(candidate), eventsIn(baseline)) < FEWEST_REQUESTS) return [];

  const shares = (valueOf: (series: Series) => string): Share[] => {
    const [ours, theirs] = [groupBy(candidate, valueOf), groupBy(baseline, valueOf)];
    return unique([...theirs.keys(), ...ours.keys()]).map((value) => ({
      value,
      now: eventsIn(ours.get(value) ?? []) / eventsIn(candidate),
      usual: eventsIn(theirs.get(value) ?? []) / eventsIn(baseline),
    }));
  };
  const shareOf = (all: Share[], side: 'now' | 'usual'): number => sum(all.map((one) => one[side]));
  const compared = (all: Share[]): string =>
    `${formatPercent(shareOf(all, 'now'))} of the release's requests, and ${formatPercent(shareOf(all, 'usual'))} of the baseline's`;
  // The verdict itself weighs the 5xx, and fewer refusals are no fault.
  const refusals = statusLabels
    .flatMap((label) => shares(({ labels }) => labelValue(labels, label).charAt(0)))
    .filter(({ value }) => value === '3' || value === '4')
    .filter(({ now, usual }) => now > Math.max(2 * usual, usual + 0.2))
    .map((one) => `The status is ${one.value}xx for ${compared([one])}.`);
  const unused = ROUTE_LABELS.flatMap((label) => {
    const all = shares(({ labels }) => labelValue(labels, label));
    const routes = all.filter(({ value }) => value && !PROBE.test(value));
    const lost = routes.filter(
      ({ now, usual }) => now < usual / 4 && usual * eventsIn(candidate) >= 10,
    );
    if (shareOf(lost, 'usual') <= shareOf(routes, 'usual') / 2) return [];
    const names = lost.sort((a, b) => b.usual - a.usual).map(({ value }) => value);
    return `The ${label} is ${listOf(names, 3)} for ${compared(lost)}.`;
  });
  return [...refusals, ...unused]
    .slice(0, 2)
    .map((message) => ({ code: 'different_requests', message }));
}

function eventsIn(answer: readonly Series[]): number {
  return sum(answer.map(({ values }) => values[0] ?? 0));
}
