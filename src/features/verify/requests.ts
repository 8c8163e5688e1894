/** Whether the candidate got real traffic. One that is hardly used fails no request. */
import type { WindowCounter } from '../../core/engine/window-counter';
import type { QueryRunner } from '../../core/measure/query-runner';
import { timeOf } from '../../core/model/calendar';
import { groupBy, sum } from '../../core/model/collections';
import type { EventsIndicator, Matcher, Selector } from '../../core/model/indicator';
import { labelValue } from '../../core/model/labels';
import type { Note } from '../../core/model/note';
import { formatCount, formatPercent } from '../../core/model/numbers';
import { listOf } from '../../core/model/text';
import { HOUR, MINUTE, type Span } from '../../core/model/time';
import type { Series } from '../../core/prometheus/api';
import { byClause, narrowed } from '../../core/promql/selector';

/** Long enough to hold a scrape, wherever it begins. */
const WINDOW = 3 * MINUTE;

/**
 * Traffic has collapsed when a window has under a third of the events of the quietest window in the
 * hour before it. The end of a day is too slow for that, and bursty traffic has quiet windows anyway.
 */
export function collapseNote(
  counters: readonly WindowCounter[],
  boundaries: readonly number[],
  span: Span,
  timezone?: string,
): Note | undefined {
  const events = (window: Span): number => sum(counters.map((one) => one.countAll(window).total));
  const begun = boundaries.find((end) => events({ start: -Infinity, end }) > 0) ?? Infinity;
  const windows = boundaries.flatMap((start) => {
    const end = boundaries.find((time) => time >= start + WINDOW);
    if (
      start < begun ||
      end === undefined ||
      counters[0]?.time({ start, end }).seconds !== end - start
    )
      return [];
    return { start, end, perMinute: (events({ start, end }) * MINUTE) / (end - start) };
  });
  for (const { start, perMinute } of windows.filter((one) => one.start >= span.start)) {
    const before = windows.filter(({ end }) => end <= start && end > start - HOUR);
    const usual = Math.min(...before.map((one) => one.perMinute));
    // With fewer events than this, chance alone can take away two thirds.
    if (before.length === 0 || usual < 15 || perMinute >= usual / 3) continue;
    const fall = `from at least ${formatCount(Math.round(usual))} events a minute to ${formatCount(Math.round(perMinute))}`;
    return {
      code: 'traffic_collapsed',
      message: `The release's traffic fell ${fall}, at ${timeOf(start, timezone)}.`,
    };
  }
  return undefined;
}

/** The events of one side: those that match any of its `parts`. */
export interface Requests {
  readonly parts: readonly (readonly Matcher[])[];
  readonly span: Span;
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

/** Only rough shares are needed, so `increase()` will do. Statuses that the spec excludes are put back. */
export async function differenceNotes(
  runner: QueryRunner,
  { total, classifier, statuses }: EventsIndicator,
  sides: readonly [candidate: Requests, baseline: Requests],
): Promise<Note[]> {
  const own = statuses?.label ?? (classifier?.kind === 'status' ? classifier.label : undefined);
  const statusLabels = own ? [own] : STATUS_LABELS;
  const selectors = total.flatMap((term): Selector[] => {
    if (term.kind !== 'counter' || term.extra || term.weight <= 0) return [];
    return [
      { ...term.selector, matchers: term.selector.matchers.filter(({ label }) => label !== own) },
    ];
  });
  const by = byClause([
    ...ROUTE_LABELS,
    ...statusLabels.filter((label) => !ROUTE_LABELS.includes(label)),
  ]);
  const [candidate = [], baseline = []] = await Promise.all(
    sides.map(async ({ parts, span }) => {
      const queries = parts.flatMap((part) =>
        selectors.map((selector) => narrowed(selector, ...part)),
      );
      const expression = ({ samples }: { samples: string }): string =>
        `sum${by}(increase(${samples}))`;
      return (
        await runner.fetchEach(queries.map((selector) => ({ selector, span, expression })))
      ).flat();
    }),
  );
  if (Math.min(eventsIn(candidate), eventsIn(baseline)) < FEWEST_REQUESTS) return [];

  const shares = (
    valueOf: (series: Series) => string,
  ): { value: string; now: number; usual: number }[] => {
    const [ours, theirs] = [groupBy(candidate, valueOf), groupBy(baseline, valueOf)];
    return [...new Set([...theirs.keys(), ...ours.keys()])].map((value) => ({
      value,
      now: eventsIn(ours.get(value) ?? []) / eventsIn(candidate),
      usual: eventsIn(theirs.get(value) ?? []) / eventsIn(baseline),
    }));
  };
  const compared = (all: ReturnType<typeof shares>): string =>
    `${formatPercent(sum(all.map(({ now }) => now)))} of the release's requests, and ${formatPercent(sum(all.map(({ usual }) => usual)))} of the baseline's`;
  // The verdict itself weighs the 5xx, and fewer refusals are no fault.
  const refusals = statusLabels
    .flatMap((label) => shares(({ labels }) => labelValue(labels, label).charAt(0)))
    .filter(
      ({ value, now, usual }) =>
        ['3', '4'].includes(value) && now > Math.max(2 * usual, usual + 0.2),
    )
    .map((one) => `The status is ${one.value}xx for ${compared([one])}.`);
  const unused = ROUTE_LABELS.flatMap((label) => {
    const routes = shares(({ labels }) => labelValue(labels, label)).filter(
      ({ value }) => value && !PROBE.test(value),
    );
    const lost = routes.filter(
      ({ now, usual }) => now < usual / 4 && usual * eventsIn(candidate) >= 10,
    );
    if (sum(lost.map(({ usual }) => usual)) <= sum(routes.map(({ usual }) => usual)) / 2) return [];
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
