import { sum } from '../model/collections';
import type { Matcher, Selector } from '../model/indicator';
import type { Note } from '../model/note';
import { byLikeness, closest, listOf } from '../model/text';
import { spanOf, type Timeline } from '../model/timeline';
import { accepts } from '../promql/match';
import { formatMatcher, formatSelector, narrowed } from '../promql/selector';
import { type Lookup, lookupIn } from './lookup';
import type { Request } from './request';
import { selectorsOfTerms, livenessSelectors } from '../promql/liveness';

const MOST_SHOWN = 5;

/** Says which metric or matcher found nothing, and what the server has instead. */
export async function missingNotes(request: Request, timeline: Timeline): Promise<Note[]> {
  const { indicator, source } = request;
  const explain = async (selectors: readonly Selector[]): Promise<string | undefined> => {
    const reasons = selectors.map((selector) =>
      whyEmpty(lookupIn(source.prometheus, spanOf(timeline.boundaries)), selector),
    );
    return (await Promise.all(reasons)).find((reason) => reason !== undefined);
  };
  if (timeline.groups.every(({ lastSeen }) => lastSeen === null)) {
    const selectors = livenessSelectors(indicator);
    const subject = selectors.length > 0 ? listOf(selectors.map(formatSelector), 2) : 'the query';
    const message = (await explain(selectors)) ?? `There is no data for ${subject} in the period.`;
    return [{ code: 'no_data', message }];
  }
  const neverGood =
    timeline.groups.every(({ total, bad }) => sum(bad) >= sum(total)) &&
    timeline.groups.some(({ bad }) => sum(bad) > 0);
  if (indicator.kind !== 'events' || !neverGood) return [];
  const reason = await explain(
    indicator.bad.filter(({ weight }) => weight < 0).flatMap((term) => selectorsOfTerms([term])),
  );
  return reason === undefined
    ? []
    : [
        {
          code: 'no_good_events',
          message: `Every event counts as bad, because the good selector matched nothing. ${reason}`,
        },
      ];
}

/** Undefined when the selector does match, or the server will not say. */
async function whyEmpty(
  { exists, valuesOf }: Lookup,
  selector: Selector,
): Promise<string | undefined> {
  const { metric, matchers } = selector;
  try {
    let matching: Selector = { metric, matchers: [] };
    if (!(await exists(matching))) return noMetric(selector, await valuesOf('__name__'));
    for (const matcher of matchers) {
      const narrower = narrowed(matching, matcher);
      if (!(await exists(narrower)))
        return noMatch(matching, matcher, await valuesOf(matcher.label, matching));
      matching = narrower;
    }
  } catch {
    // Some backends serve only queries. The result is no_data with or without the reason.
  }
  return undefined;
}

export function noMetric(selector: Selector, names: readonly string[]): string {
  const { metric } = selector;
  const missing = `The server has no metric ${metric} in the period.`;
  if (names.length === 0)
    return `${missing} It has no metrics at all then: check the URL, the tenant and --at.`;
  const meant = closest(metric, names);
  if (meant !== undefined) return `${missing} Did you mean ${meant}?`;
  return `${missing} The nearest names are ${listOf(byLikeness(metric, names).slice(0, 3))}.`;
}

export function noMatch(among: Selector, matcher: Matcher, values: readonly string[]): string {
  const missing = `No series of ${formatSelector(among)} matches ${formatMatcher(matcher)}.`;
  const others = values.filter((value) => !accepts(matcher, value));
  if (others.length === 0) return `${missing} They have no label ${matcher.label}.`;
  const nearest = byLikeness(matcher.value, others).map((value) => JSON.stringify(value));
  return `${missing} Their values of ${matcher.label} are ${listOf(nearest, MOST_SHOWN)}.`;
}
