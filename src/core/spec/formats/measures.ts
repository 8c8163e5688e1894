import { parsed } from '../../document/fields';
import type { Place } from '../../document/place';
import type { Parsed } from '../../model/diagnostic';
import { counterTerm, type Selector } from '../../model/indicator';
import { withBucketNeeds } from '../../promql/buckets';
import { type Expression, type Query, usesWindow } from '../../promql/expression';
import { withoutGuards } from '../../promql/linear';
import { counterSumOf, type EventCount, eventCountOf, parseQuery } from '../../promql/parse';
import { overWindow, readingsOf } from '../../promql/rewrite';
import { hasWindow, tidyQuery } from '../../promql/window';
import { eventsOf } from '../kinds/counts';
import { type Measured, unsupported } from './imported';

/** Which events a query counts, beside the total. */
export type Side = 'good' | 'bad';

const GO_PLACEHOLDER = /\{\{-? *\.[wW]indow *-?\}\}/g;

/** Sloth's placeholder, which OpenSLO files also write with a capital, becomes ours, at the same length so that offsets stay true. */
export function withOurPlaceholder(text: string): string {
  return text.replace(GO_PLACEHOLDER, (placeholder) =>
    placeholder.toLowerCase().replace(/[.-]/g, ' '),
  );
}

/** `complete` makes PromQL of what is written. */
export function readQuery(place: Place, complete = withOurPlaceholder): Query | undefined {
  const parse = (written: string): Parsed<Query> => {
    const text = complete(written);
    const query = parseQuery(text);
    if ('value' in query) return query;
    const { message, offset } = query.problem;
    return text.length === written.length
      ? { problem: { message, offset, fix: 'Correct the query.' } }
      : { problem: { message, fix: `The whole query is ${tidyQuery(text)}` } };
  };
  return place.read(parsed(parse, 'invalid_promql'));
}

/**
 * Measures one or two templates, if each could be read. A window in a name or a label picks series
 * that were recorded for a few fixed windows only.
 */
export function fromTemplates(
  place: Place,
  queries: readonly (Query | undefined)[],
  measure: (first: Query, second?: Query) => Measured,
): Measured {
  const [first, second] = queries;
  if (!first || !queries.every((query) => query !== undefined)) return undefined;
  const isRecorded = ({ text, expression }: Query): boolean =>
    /\{\{ *window *\}\}/.test(text) && !usesWindow(expression);
  if (!queries.some(isRecorded)) return measure(first, second);
  const reason = 'the window is part of a name or a label, so the query has no range to vary';
  return unsupported(place, reason, 'Query the metrics behind the recorded series.');
}

/** For text that we rewrote from a valid query. */
export function reparsed(text: string | undefined): Query | undefined {
  const parsed = text === undefined ? undefined : parseQuery(text);
  return parsed && 'value' in parsed ? parsed.value : undefined;
}

/** Two queries over the window, of which the tool takes the quotient. */
export function fromQueries(place: Place, side: Side, part: Query, total: Query): Measured {
  if (isRate(part) !== isRate(total)) {
    // As counts, only one of them would be multiplied by the window.
    const query = `(${tidyQuery(part.text)}) / (${tidyQuery(total.text)})`;
    return { indicator: { kind: 'ratio', query, of: side } };
  }
  return fromCounts(place, side, eventCountOf(part), eventCountOf(total));
}

function isRate(query: Query): boolean {
  const sum = counterSumOf(query.expression);
  if (sum) return sum.via === 'rate';
  return eventCountOf(query).terms.some((term) => term.kind === 'query' && term.perSecond);
}

/** `other` counts all events, unless `otherSide` says that it counts the bad ones. */
export function fromCounts(
  place: Place,
  side: Side,
  part: EventCount,
  other: EventCount,
  otherSide: 'total' | 'bad' = 'total',
): Measured {
  if (JSON.stringify(part.terms) === JSON.stringify(other.terms)) {
    const name = otherSide === 'total' ? 'total' : 'bad events';
    const message = `the ${side} events and the ${name} are the same, so the SLI could never change`;
    const fix = `Narrow the query for the ${side} events.`;
    return place.report({ code: 'conflict', message, fix, onKey: true });
  }
  // Where a query's text does not tell its labels, the other query's do.
  const known = [part, other].filter(
    ({ terms, groupBy }) => groupBy.length > 0 || terms[0]?.kind === 'counter',
  );
  const lists = known.map(({ groupBy }) => `(${groupBy.toSorted().join(', ')})`);
  if (new Set(lists).size > 1) {
    const message = `one query sums by ${lists.join(' and the other by ')}, so they cannot be divided`;
    const fix = 'Sum both by the same labels.';
    return place.report({ code: 'conflict', message, fix, onKey: true });
  }
  const indicator = withBucketNeeds(eventsOf({ [side]: part.terms, [otherSide]: other.terms }));
  return { indicator, groupBy: known.at(-1)?.groupBy };
}

export function fromSelectors(
  place: Place,
  side: Side,
  [part, total]: readonly [Selector, Selector],
  groupBy: readonly string[] = [],
): Measured {
  const count = (selector: Selector): EventCount => ({ terms: [counterTerm(selector)], groupBy });
  return fromCounts(place, side, count(part), count(total));
}

/** A quotient of counters is taken apart, so that its events are counted and not averaged. */
export function fromRatio(place: Place, side: Side, query: Query): Measured {
  const windowed = hasWindow(query.text) ? query : (reparsed(overWindow(query)) ?? query);
  const quotient = quotientOf(windowed.expression, side);
  if (quotient) return fromCounts(place, ...quotient);

  const bare = tidyQuery(withoutGuards(query.expression).text);
  const ratio = hasWindow(bare) ? bare : `avg_over_time(${readingsOf(bare)})`;
  return { indicator: { kind: 'ratio', query: ratio, of: side } };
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
