import pLimit from 'p-limit';
import { type Catalog, type CatalogOf, createCatalogs } from '../diagnose/catalog';
import { diagnoseImmediateAlert, diagnoseResult } from '../diagnose/result';
import { shortestShortWindow, windowsOf } from '../engine/boundaries';
import { createMeasurer, type Measure } from '../measure/measure';
import { occurrencesOf } from '../measure/occurrences';
import { accountForGaps } from '../measure/outages/account';
import { withExactSilence } from '../measure/outages/last-sample';
import type { Ask, Request } from '../measure/request';
import { withSampleInterval } from '../measure/sample-interval';
import { withUnlisted } from '../measure/unlisted';
import { chunks } from '../model/collections';
import type { MeasurableIndicator, Selector } from '../model/indicator';
import type { Note } from '../model/note';
import { periodSpan } from '../model/period';
import { asMemberOf, type Slo } from '../model/slo';
import { type Measurements, spanOf, type Timeline } from '../model/timeline';
import { queriesOf } from '../promql/liveness';
import { sumsRecordedRates } from '../promql/traits';
import type { Context } from './context';
import { subtractMaintenance } from './maintenance';

/** An SLO's hours are in memory while it is counted, so a large project is counted in batches. */
const [BATCH_SIZE, BATCHES_AT_ONCE] = [25, 2];

/** Measures all that it takes to judge each SLO between its boundaries. */
export async function observe(
  slos: readonly Slo[],
  boundariesOf: (slo: Slo) => readonly number[],
  context: Context,
  hintsOf: (slo: Slo) => Hints = () => ({}),
): Promise<Measurements[]> {
  const plans = slos.map((slo) => planOf(slo, boundariesOf(slo), context, hintsOf(slo)));
  const { measure, measureAll } = createMeasurer(context);
  const catalogOf = createCatalogs();
  const batches = await pLimit(BATCHES_AT_ONCE).map(chunks(plans, BATCH_SIZE), (batch) => {
    // Asked for together, the requests share their queries. Each SLO then picks up its own.
    void Promise.allSettled(measureAll(batch.flatMap(requestsOf)));
    return Promise.all(batch.map((plan) => measurePlan(plan, measure, catalogOf)));
  });
  return batches.flat();
}

/** Measures parts of an SLO's events, without its maintenance by labels. A note says why there is no timeline. */
export function measureFor(
  slo: Slo,
  asks: readonly Ask[],
  context: Context,
): Promise<(Timeline | Note)[]> {
  const source = context.sourceOf(slo);
  const requests = asks.map((ask) => ({ ...ask, source, owner: slo.id }));
  const { measure, measureAll } = createMeasurer(context);
  void Promise.allSettled(measureAll(requests));
  return Promise.all(requests.map((request) => measureCounted(slo, request, measure)));
}

async function measureCounted(
  slo: Slo,
  request: Request,
  measure: Measure,
): Promise<Timeline | Note> {
  return subtractMaintenance(slo, request, await measure(request), measure);
}

/** What a caller can say to make counting cheaper. */
export type Hints = Pick<Ask, 'countsOnly' | 'addsUpTo'>;

/** The requests of one SLO. */
type Plan =
  | { readonly kind: 'failed'; readonly note: Note }
  | { readonly kind: 'composite'; readonly members: readonly Plan[] }
  | {
      readonly kind: 'measured';
      readonly slo: Slo;
      readonly request: Request;
      readonly categories: readonly Request[];
      readonly immediateSelectors: readonly Selector[];
    };

function planOf(slo: Slo, boundaries: readonly number[], context: Context, hints: Hints): Plan {
  const { id, indicator, groupBy } = slo;
  if (indicator.kind === 'unsupported') {
    return {
      kind: 'failed',
      note: { code: indicator.code ?? 'unsupported', message: indicator.reason },
    };
  }
  if (indicator.kind === 'composite') {
    const members = indicator.members.map((member) => {
      const maintenance = [...member.slo.maintenance, ...slo.maintenance];
      return planOf({ ...asMemberOf(slo, member.slo), maintenance }, boundaries, context, {});
    });
    return { kind: 'composite', members };
  }
  const request = {
    owner: id,
    source: context.sourceOf(slo),
    indicator,
    groupBy,
    boundaries,
    windowStarts: windowStarts(slo, boundaries),
  };
  return {
    kind: 'measured',
    slo,
    request: { ...request, ...hints },
    categories: categoriesOf(slo).map((category) => ({ ...request, indicator: category })),
    immediateSelectors: slo.alerts.flatMap((rule) =>
      rule.kind === 'immediate' ? rule.selector : [],
    ),
  };
}

function requestsOf(plan: Plan): Request[] {
  if (plan.kind !== 'measured')
    return plan.kind === 'failed' ? [] : plan.members.flatMap(requestsOf);
  const { request, categories, immediateSelectors } = plan;
  return [
    request,
    ...categories,
    ...immediateSelectors.map((selector) => occurrencesOf(selector, request)),
  ];
}

async function measurePlan(
  plan: Plan,
  measure: Measure,
  catalogOf: CatalogOf,
): Promise<Measurements> {
  if (plan.kind === 'failed') return plan;
  if (plan.kind === 'composite') {
    const members = plan.members.map((member) => measurePlan(member, measure, catalogOf));
    return { kind: 'composite', members: await Promise.all(members) };
  }
  const { slo, request, immediateSelectors } = plan;
  const catalog = catalogOf(request.source.prometheus, spanOf(request.boundaries));
  const [timeline, categories, immediate] = await Promise.all([
    measureWithNotes(slo, request, measure, catalog).then((whole) =>
      subtractMaintenance(slo, request, whole, measure),
    ),
    Promise.all(plan.categories.map((category) => measureCounted(slo, category, measure))),
    Promise.all(
      immediateSelectors.map((selector) => measureOccurrences(selector, request, measure, catalog)),
    ),
  ]);

  if ('code' in timeline) return { kind: 'failed', note: timeline };
  const note = [...categories, ...immediate].find((outcome) => 'code' in outcome);
  if (note) return { kind: 'failed', note };
  return {
    kind: 'measured',
    timeline,
    categories: categories.filter(isTimeline),
    immediate: immediate.filter(isTimeline),
  };
}

/** The SLO's own timeline, with what a reader needs to know if it is empty, silent or odd. */
async function measureWithNotes(
  slo: Slo,
  request: Request,
  measure: Measure,
  catalog: Catalog,
): Promise<Timeline | Note> {
  const measured = await measure(request);
  if ('code' in measured) return measured;
  const { failure, notes } = await diagnoseResult(request.indicator, measured, catalog);
  if (failure) return failure;
  const diagnosis = notes.filter(({ code }) => code !== 'suspect_selector' || isJudged(request));
  const accounted = await accountForGaps(measured, request, slo, measure);
  if ('code' in accounted) return accounted;
  const exact = await withExactSilence(accounted, request, slo.staleAfter, measure);
  if ('code' in exact) return exact;
  const timeline = await withSampleInterval(exact, request, shortestShortWindow(slo));
  if ('code' in timeline) return timeline;
  return withUnlisted(
    withoutCountsOfRates({ ...timeline, notes: [...timeline.notes, ...diagnosis] }, request),
    request,
    (unlisted) => measureCounted(slo, unlisted, measure),
    catalog.hasSeries,
  );
}

function withoutCountsOfRates(timeline: Timeline, { indicator }: Request): Timeline {
  const hasCounts = timeline.unit === 'events' || timeline.unit === 'estimates';
  return hasCounts && queriesOf(indicator).some(sumsRecordedRates)
    ? { ...timeline, unit: 'ratio' }
    : timeline;
}

async function measureOccurrences(
  selector: Selector,
  request: Request,
  measure: Measure,
  catalog: Catalog,
): Promise<Timeline | Note> {
  const measured = await measure(occurrencesOf(selector, request));
  if ('code' in measured || !isJudged(request)) return measured;
  const notes = await diagnoseImmediateAlert(selector, request.indicator, measured, catalog);
  return { ...measured, notes: [...measured.notes, ...notes] };
}

/**
 * Whether the request has all the windows of a check: see `windowStarts`. Any other may span only
 * minutes, in which an empty selector is normal and not worth a note.
 */
function isJudged({ windowStarts = [] }: Request): boolean {
  return windowStarts.length > 1;
}

function categoriesOf({ indicator, categories }: Slo): MeasurableIndicator[] {
  if (indicator.kind !== 'events') return [];
  return categories.map(({ bad }) => ({ kind: 'events', total: indicator.total, bad }));
}

/** The whole span and, where the boundaries have them all, the windows that a check judges. */
function windowStarts(slo: Slo, boundaries: readonly number[]): number[] {
  const { start, end } = spanOf(boundaries);
  const starts = [
    periodSpan(slo.period, end).start,
    ...windowsOf(slo).map((window) => end - window),
  ];
  return starts.every((time) => boundaries.includes(time)) ? [start, ...starts] : [start];
}

function isTimeline(outcome: Timeline | Note): outcome is Timeline {
  return 'groups' in outcome;
}
