import { exceededLimit } from '../../document/limits';
import type { Place } from '../../document/place';
import {
  counterTerm,
  type EventsIndicator,
  negated,
  type RatioIndicator,
  type Selector,
  type Term,
} from '../../model/indicator';
import { withBucketNeeds } from '../../promql/buckets';
import { type Expression, type Query, usesWindow } from '../../promql/expression';
import { withoutGuards } from '../../promql/linear';
import { counterSumOf, type EventCount, eventCountOf, parseQuery } from '../../promql/parse';
import { overWindow, readingsOf } from '../../promql/rewrite';
import { hasWindow, tidyQuery } from '../../promql/window';
import { type ImportedSli, unsupported } from './imported';

/** Which events a query counts, beside the total. */
export type Side = RatioIndicator['of'];

const GO_PLACEHOLDER = /\{\{-? *\.[wW]indow *-?\}\}/g;

/** Sloth's placeholder, which OpenSLO files also write with a capital, becomes ours, at the same length so that offsets stay true. */
export function withOurPlaceholder(text: string): string {
  return text.replace(GO_PLACEHOLDER, (placeholder) =>
    placeholder.toLowerCase().replace(/[.-]/g, ' '),
  );
}

/** `written` is the file's text, where the query was made from it with more than a placeholder. */
export function readQuery(place: Place, text: string, written = text): Query | undefined {
  const excess = exceededLimit({ parsedLength: text.length });
  if (excess) return place.report(excess);
  const parsed = parseQuery(text);
  if ('value' in parsed) return parsed.value;
  const { message, offset } = parsed.problem;
  const where =
    written === text
      ? { offset, fix: 'Correct the query.' }
      : { fix: `The whole query is ${tidyQuery(text)}` };
  return place.report({ code: 'invalid_promql', message, ...where });
}

/** A window in a name or a label picks series that were recorded for a few fixed windows only. */
export function recordedWindow(place: Place, queries: readonly Query[]): ImportedSli | undefined {
  const isRecorded = ({ text, expression }: Query): boolean =>
    /\{\{ *window *\}\}/.test(text) && !usesWindow(expression);
  if (!queries.some(isRecorded)) return undefined;
  const reason = 'the window is part of a name or a label, so the query has no range to vary';
  return unsupported(place, reason, 'Query the metrics behind the recorded series.');
}

/** For text that we rewrote from a valid query. */
export function reparsed(text: string | undefined): Query | undefined {
  const parsed = text === undefined ? undefined : parseQuery(text);
  return parsed && 'value' in parsed ? parsed.value : undefined;
}

/** Two queries over the window, of which the tool takes the quotient. */
export function fromQueries(
  place: Place,
  side: Side,
  part: Query,
  total: Query,
): ImportedSli | undefined {
  if (isRate(part) !== isRate(total)) {
    // As counts, only one of them would be multiplied by the window.
    const query = `(${tidyQuery(part.text)}) / (${tidyQuery(total.text)})`;
    return { indicator: { kind: 'ratio', query, of: side }, groupBy: [] };
  }
  return fromCounts(place, side, eventCountOf(part), eventCountOf(total));
}

function isRate(query: Query): boolean {
  const sum = counterSumOf(query.expression);
  if (sum) return sum.via === 'rate';
  return eventCountOf(query).terms.some((term) => term.kind === 'query' && term.perSecond);
}

export function fromCounts(
  place: Place,
  side: Side,
  part: EventCount,
  total: EventCount,
): ImportedSli | undefined {
  if (areSame(part, total)) {
    const message = `the ${side} events and the total are the same, so every event is ${side}`;
    const fix = `Narrow the query for the ${side} events.`;
    return place.report({ code: 'conflict', message, fix, onKey: true });
  }
  const groupBy = sharedGroups(place, part, total);
  const bad = side === 'bad' ? part.terms : [...total.terms, ...negated(part.terms)];
  return groupBy && { indicator: events(bad, total.terms), groupBy };
}

export function fromGoodAndBad(place: Place, good: Query, bad: Query): ImportedSli | undefined {
  const [passed, failed] = [eventCountOf(good), eventCountOf(bad)];
  if (areSame(passed, failed)) {
    const [message, fix] = ['the good and the bad events are the same', 'Narrow both queries.'];
    return place.report({ code: 'conflict', message, fix, onKey: true });
  }
  const groupBy = sharedGroups(place, passed, failed);
  return (
    groupBy && { indicator: events(failed.terms, [...passed.terms, ...failed.terms]), groupBy }
  );
}

function areSame(a: EventCount, b: EventCount): boolean {
  return JSON.stringify(a.terms) === JSON.stringify(b.terms);
}

export function fromSelectors(
  place: Place,
  side: Side,
  [part, total]: readonly [Selector, Selector],
  groupBy: readonly string[] = [],
): ImportedSli | undefined {
  const count = (selector: Selector): EventCount => ({ terms: [counterTerm(selector)], groupBy });
  return fromCounts(place, side, count(part), count(total));
}

/** Where a query's text does not tell its labels, the other query's do. */
function sharedGroups(place: Place, a: EventCount, b: EventCount): readonly string[] | undefined {
  const known = [a, b]
    .filter(({ terms, groupBy }) => groupBy.length > 0 || terms[0]?.kind === 'counter')
    .map(({ groupBy }) => groupBy);
  const lists = known.map((labels) => `(${labels.toSorted().join(', ')})`);
  if (new Set(lists).size < 2) return known.at(-1) ?? [];
  const message = `one query sums by ${lists.join(' and the other by ')}, so they cannot be divided`;
  const fix = 'Sum both by the same labels.';
  return place.report({ code: 'conflict', message, fix, onKey: true });
}

/** A quotient of counters is taken apart, so that its events are counted and not averaged. */
export function fromRatio(place: Place, side: Side, query: Query): ImportedSli | undefined {
  const windowed = hasWindow(query.text) ? query : (reparsed(overWindow(query)) ?? query);
  const quotient = quotientOf(windowed.expression, side);
  if (quotient) return fromCounts(place, ...quotient);

  const bare = tidyQuery(withoutGuards(query.expression).text);
  const ratio = hasWindow(bare) ? bare : `avg_over_time(${readingsOf(bare)})`;
  return { indicator: { kind: 'ratio', query: ratio, of: side }, groupBy: [] };
}

function quotientOf(guarded: Expression, side: Side): [Side, EventCount, EventCount] | undefined {
  const expression = withoutGuards(guarded);
  const [left, right] = expression.operands;
  if (expression.modifiers || !right) return undefined;
  if (expression.name === '-' && left?.value === 1) {
    return quotientOf(right, side === 'bad' ? 'good' : 'bad');
  }
  const [part, total] = [counterSumOf(left), counterSumOf(right)];
  const isQuotient = expression.name === '/' && part && total && part.via === total.via;
  return isQuotient ? [side, part, total] : undefined;
}

function events(bad: readonly Term[], total: readonly Term[]): EventsIndicator {
  return withBucketNeeds({ kind: 'events', bad, total });
}
