import { type Catalog, type CatalogOf, createCatalogs } from '../diagnose/catalog';
import { diagnoseImmediateAlert, diagnoseResult } from '../diagnose/result';
import { windowsOf } from '../engine/boundaries';
import { type Measure, measurer } from '../measure/measure';
import { occurrencesOf } from '../measure/occurrences';
import type { Ask, Request } from '../measure/request';
import { withExactSilence } from '../measure/silence';
import { unlistedNotes } from '../measure/unlisted';
import type { MeasurableIndicator, Selector } from '../model/indicator';
import type { Note } from '../model/note';
import { periodSpan } from '../model/period';
import type { Slo } from '../model/slo';
import { type Measurements, spanOf, type Timeline } from '../model/timeline';
import type { Context } from './context';
import { subtractMaintenance } from './maintenance';

/** Measures all that it takes to judge each SLO between its boundaries. */
export function observe(
  slos: readonly Slo[],
  boundariesOf: (slo: Slo) => readonly number[],
  context: Context,
): Promise<Measurements[]> {
  const measure = measurer(context);
  const catalogOf = createCatalogs();
  return Promise.all(
    slos.map((slo) => measureSlo(slo, boundariesOf(slo), context, measure, catalogOf)),
  );
}

/** Measures parts of an SLO's events, without its maintenance by labels. A note says why there is no timeline. */
export function measureFor(
  slo: Slo,
  asks: readonly Ask[],
  context: Context,
): Promise<(Timeline | Note)[]> {
  const measure = measurer(context);
  const source = context.sourceOf(slo);
  return Promise.all(
    asks.map((ask) => measureCounted(slo, { ...ask, source, owner: slo.id }, measure)),
  );
}

async function measureCounted(
  slo: Slo,
  request: Request,
  measure: Measure,
): Promise<Timeline | Note> {
  return subtractMaintenance(slo, request, await measure(request), measure);
}

async function measureSlo(
  slo: Slo,
  boundaries: readonly number[],
  context: Context,
  measure: Measure,
  catalogOf: CatalogOf,
): Promise<Measurements> {
  const { id, indicator, groupBy } = slo;
  if (indicator.kind === 'unsupported') {
    return { kind: 'failed', note: { code: 'unsupported', message: indicator.reason } };
  }
  if (indicator.kind === 'composite') {
    const members = indicator.members.map((member) => {
      const maintenance = [...member.slo.maintenance, ...slo.maintenance];
      return measureSlo({ ...member.slo, maintenance }, boundaries, context, measure, catalogOf);
    });
    return { kind: 'composite', members: await Promise.all(members) };
  }

  const source = context.sourceOf(slo);
  const request = {
    owner: id,
    source,
    indicator,
    groupBy,
    boundaries,
    windowStarts: windowStarts(slo, boundaries),
  };
  const catalog = catalogOf(source.prometheus, spanOf(boundaries));
  const alarms = slo.alerts.flatMap((rule) => (rule.kind === 'immediate' ? rule.selector : []));
  const [timeline, categories, immediate] = await Promise.all([
    annotated(request, slo.staleAfter, measure, catalog).then((whole) =>
      subtractMaintenance(slo, request, whole, measure),
    ),
    Promise.all(
      categoriesOf(slo).map((category) =>
        measureCounted(slo, { ...request, indicator: category }, measure),
      ),
    ),
    Promise.all(alarms.map((selector) => occurrences(selector, request, measure, catalog))),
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
async function annotated(
  request: Request,
  staleAfter: number,
  measure: Measure,
  catalog: Catalog,
): Promise<Timeline | Note> {
  const [measured, unlisted] = await Promise.all([
    measure(request),
    unlistedNotes(request, measure, catalog.listValues),
  ]);
  if ('code' in measured) return measured;
  const { failure, notes } = await diagnoseResult(request.indicator, measured, catalog);
  if (failure) return failure;
  const diagnosis = notes.filter(({ code }) => code !== 'suspect_selector' || isJudged(request));
  const timeline = await withExactSilence(measured, request, staleAfter, measure);
  return { ...timeline, notes: [...timeline.notes, ...diagnosis, ...unlisted] };
}

async function occurrences(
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

/** Whether a verdict rests on it. In a span of a few minutes, it is normal that a selector is empty. */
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
  return starts.every((cut) => boundaries.includes(cut)) ? [start, ...starts] : [start];
}

function isTimeline(outcome: Timeline | Note): outcome is Timeline {
  return 'groups' in outcome;
}
