/** A selector of failures that matches nothing means no failures, unless it is mistyped. */
import { sum } from '../model/collections';
import type { Matcher, Selector } from '../model/indicator';
import type { Note } from '../model/note';
import { spanOf, type Timeline } from '../model/timeline';
import { QueryError } from '../prometheus/api';
import { accepts } from '../promql/match';
import { formatMatcher } from '../promql/selector';
import { type Lookup, lookupIn } from './lookup';
import { noMatch, noMetric } from './missing';
import type { Request } from './request';
import { selectorsOfTerms, livenessSelectors } from '../promql/liveness';

const STATUS = /^[1-5](\d\d|xx)$/i;
const STATUS_CLASS = /\dxx/i;
const PATTERN = /\.[.*+]|[|[]/;

/** For an SLO without a bad event: a note if its bad selectors look as if they could find none. */
export async function badSlips(request: Request, timeline: Timeline): Promise<Note[]> {
  const { indicator } = request;
  if (indicator.kind !== 'events' || !isSpotless(timeline, 'bad')) return [];
  const selectors = indicator.bad
    .filter(({ weight }) => weight > 0)
    .flatMap((term) => selectorsOfTerms([term]));
  return slipNotes(request, selectors, 'No event counts as bad, which may be a slip in the spec.');
}

/** The same for an immediate alert whose metric had no event. */
export async function alarmSlips(
  request: Request,
  selector: Selector,
  timeline: Timeline,
): Promise<Note[]> {
  if (!isSpotless(timeline, 'total')) return [];
  const lead = 'An immediate alert has never had an event, which may be a slip in the spec.';
  return slipNotes(request, [selector], lead);
}

function isSpotless({ groups }: Timeline, column: 'total' | 'bad'): boolean {
  return groups.every((series) => sum(series[column]) === 0);
}

async function slipNotes(
  request: Request,
  selectors: readonly Selector[],
  lead: string,
): Promise<Note[]> {
  const lookup = lookupIn(request.source.prometheus, spanOf(request.boundaries));
  try {
    const slips = await Promise.all(selectors.map((one) => slipIn(one, request, lookup)));
    const slip = slips.find((one) => one !== undefined);
    return slip === undefined ? [] : [{ code: 'suspect_selector', message: `${lead} ${slip}` }];
  } catch (error) {
    // Some backends serve only queries.
    if (error instanceof QueryError) return [];
    throw error;
  }
}

async function slipIn(
  selector: Selector,
  { indicator }: Request,
  { exists, valuesOf }: Lookup,
): Promise<string | undefined> {
  const bare = { metric: selector.metric, matchers: [] };
  const working = livenessSelectors(indicator).filter(({ metric }) => metric === selector.metric);
  if (working.length === 0 && !(await exists(bare))) {
    return noMetric(selector, await valuesOf('__name__'));
  }
  const proven = working.flatMap(({ matchers }) => matchers.map(formatMatcher));
  const classifier = indicator.kind === 'events' ? indicator.classifier : undefined;
  for (const matcher of selector.matchers) {
    if (proven.includes(formatMatcher(matcher)) || accepts(matcher, '')) continue;
    const values = await valuesOf(matcher.label, bare);
    const holdsStatuses = classifier?.kind === 'status' && classifier.label === matcher.label;
    if (looksWrong(matcher, values, holdsStatuses)) return noMatch(bare, matcher, values);
  }
  return undefined;
}

function looksWrong(matcher: Matcher, values: readonly string[], holdsStatuses: boolean): boolean {
  if (values.some((value) => accepts(matcher, value))) return false;
  if (holdsStatuses) return !values.some((value) => STATUS.test(value));
  const isClassOfCodes =
    STATUS_CLASS.test(matcher.value) && !values.some((value) => STATUS_CLASS.test(value));
  return (
    values.length === 0 || isClassOfCodes || (matcher.op === '=' && PATTERN.test(matcher.value))
  );
}
