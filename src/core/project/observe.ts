import pLimit from 'p-limit';
import { type Catalog, type CatalogOf, createCatalogs } from '../diagnose/catalog';
import { diagnoseImmediateAlert, diagnoseResult } from '../diagnose/result';
import { shortestShortWindow, windowsOf } from '../engine/boundaries';
import { createMeasurer, type Measure } from '../measure/measure';
import { occurrencesOf } from '../measure/occurrences';
import { accountForGaps } from '../measure/outages/account';
import { withExactSilence } from '../measure/outages/last-sample';
import { type Ask, noteOf, type Request, Unmeasurable } from '../measure/request';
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
  const { begin, measure } = createMeasurer(context);
  const catalogOf = createCatalogs();
  const batches = await pLimit(BATCHES_AT_ONCE).map(chunks(plans, BATCH_SIZE), (batch) => {
    begin(batch.flatMap(({ requests }) => requests));
    return Promise.all(batch.map((plan) => plan.collect(measure, catalogOf)));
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
  const { begin, measure } = createMeasurer(context);
  begin(requests);
  return Promise.all(
    requests.map((request) => measureCounted(slo, request, measure).catch(noteOf)),
  );
}

async function measureCounted(slo: Slo, request: Request, measure: Measure): Promise<Timeline> {
  return subtractMaintenance(slo, request, await measure(request), measure);
}

/** What a caller can say to make counting cheaper. */
export type Hints = Pick<Ask, 'countsOnly' | 'addsUpTo'>;

/** The requests of one SLO, and how their answers make its measurements. */
interface Plan {
  readonly requests: readonly Request[];
  readonly collect: (measure: Measure, catalogOf: CatalogOf) => Promise<Measurements>;
}

function planOf(slo: Slo, boundaries: readonly number[], context: Context, hints: Hints): Plan {
  const { id: owner, indicator, groupBy } = slo;
  if (indicator.kind === 'unsupported') {
    const note: Note = { code: indicator.code ?? 'unsupported', message: indicator.reason };
    return { requests: [], collect: async () => ({ kind: 'failed', note }) };
  }
  if (indicator.kind === 'composite') {
    const members = indicator.members.map((member) => {
      const maintenance = [...member.slo.maintenance, ...slo.maintenance];
      return planOf({ ...asMemberOf(slo, member.slo), maintenance }, boundaries, context, {});
    });
    return {
      requests: members.flatMap(({ requests }) => requests),
      collect: async (...tools) => ({
        kind: 'composite',
        members: await Promise.all(members.map((member) => member.collect(...tools))),
      }),
    };
  }
  const [source, windowStarts] = [context.sourceOf(slo), windowStartsOf(slo, boundaries)];
  const request = { owner, source, indicator, groupBy, boundaries, windowStarts };
  return measuredPlan(slo, request, hints, context.runAt);
}

function measuredPlan(slo: Slo, unhinted: Request, hints: Hints, runAt?: number): Plan {
  const request = { ...unhinted, ...hints };
  const categories = categoriesOf(slo).map((indicator) => ({ ...unhinted, indicator }));
  const selectors = slo.alerts.flatMap((rule) => (rule.kind === 'immediate' ? rule.selector : []));
  const collect: Plan['collect'] = async (measure, catalogOf) => {
    const span = spanOf(request.boundaries);
    const catalog = catalogOf(request.source.prometheus, span);
    const latest = catalogOf(request.source.prometheus, { ...span, end: runAt ?? span.end });
    const own = measureWithNotes(slo, request, measure, catalog, latest);
    const parts = categories.map((category) => measureCounted(slo, category, measure));
    const rare = selectors.map((selector) =>
      measureOccurrences(selector, request, measure, catalog),
    );
    // After one has failed, the others still finish, and keep their hours in the ledger.
    await Promise.allSettled([own, ...parts, ...rare]);
    try {
      return {
        kind: 'measured',
        timeline: await own,
        categories: await Promise.all(parts),
        immediate: await Promise.all(rare),
      };
    } catch (error) {
      return { kind: 'failed', note: noteOf(error) };
    }
  };
  const occurrences = selectors.map((selector) => occurrencesOf(selector, request));
  return { requests: [request, ...categories, ...occurrences], collect };
}

/** The SLO's own timeline, with what a reader needs to know if it is empty, silent or odd. */
async function measureWithNotes(
  slo: Slo,
  request: Request,
  measure: Measure,
  catalog: Catalog,
  latest: Catalog,
): Promise<Timeline> {
  const measured = await measure(request);
  const { failure, notes } = await diagnoseResult(request.indicator, measured, catalog, latest);
  if (failure) throw new Unmeasurable(failure);
  const diagnosis = notes.filter(({ code }) => code !== 'suspect_selector' || isJudged(request));
  const accounted = await accountForGaps(measured, request, slo, measure);
  const exact = await withExactSilence(accounted, request, slo.staleAfter, measure);
  const timeline = await withSampleInterval(exact, request, shortestShortWindow(slo));
  const whole = await withUnlisted(
    withoutCountsOfRates({ ...timeline, notes: [...timeline.notes, ...diagnosis] }, request),
    request,
    (unlisted) => measureCounted(slo, unlisted, measure),
    catalog.hasSeries,
  );
  return subtractMaintenance(slo, request, whole, measure);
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
): Promise<Timeline> {
  const measured = await measure(occurrencesOf(selector, request));
  if (!isJudged(request)) return measured;
  const notes = await diagnoseImmediateAlert(selector, request.indicator, measured, catalog);
  return { ...measured, notes: [...measured.notes, ...notes] };
}

/**
 * Whether the request has all the windows of a check: see `windowStartsOf`. Any other may span only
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
function windowStartsOf(slo: Slo, boundaries: readonly number[]): number[] {
  const { start, end } = spanOf(boundaries);
  const starts = [
    periodSpan(slo.period, end).start,
    ...windowsOf(slo).map((window) => end - window),
  ];
  return starts.every((time) => boundaries.includes(time)) ? [start, ...starts] : [start];
}
