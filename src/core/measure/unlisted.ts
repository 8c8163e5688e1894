import { sum } from '../model/collections';
import {
  type Classifier,
  counterTerm,
  type EventsIndicator,
  type Matcher,
  type Selector,
} from '../model/indicator';
import type { Note } from '../model/note';
import { isPerPush } from '../model/slo';
import { listOf, plural } from '../model/text';
import { QueryError } from '../prometheus/api';
import { accepts } from '../promql/match';
import { narrowed } from '../promql/selector';
import type { Measure } from './measure';
import type { Request } from './request';

/** A code, a class or a class's digit. A series without the label is not judged here. */
const HTTP_STATUS = '([1-5]([0-9][0-9]|xx|XX)?)?';

const MOST_NAMED = 5;

/** Lists a label's values. Callers with equal arguments must share one request. */
type ListValues = (selector: Selector, label: string) => Promise<string[]>;

/** Names the outcomes that the spec does not list, and the unlisted values that are no HTTP status. */
export async function unlistedNotes(
  request: Request,
  measure: Measure,
  listValues: ListValues,
): Promise<Note[]> {
  const { indicator } = request;
  if (indicator.kind !== 'events') return [];
  const classifier = indicator.classifier ?? indicator.statuses;
  if (classifier === undefined) return [];
  const { kind, label } = classifier;
  const selector =
    kind === 'status' ? await findOddStatuses(classifier, listValues) : classifier.unlisted;
  if (selector === undefined) return [];

  const total = [{ ...counterTerm(selector), ...(isPerPush(indicator) && { perPush: true }) }];
  const unlisted = { kind: 'events', total, bad: [] } as const;
  const timeline = await measure({
    ...request,
    indicator: unlisted,
    groupBy: [label],
    countsOnly: true,
  });
  if ('code' in timeline) return [];
  const found = timeline.groups.filter((series) => sum(series.total) > 0);
  const values = found.map(({ group }) => group[label] ?? '');
  if (values.length === 0) return [];

  const named = `${label} ${listOf(
    values.map((value) => JSON.stringify(value)),
    MOST_NAMED,
  )}`;
  if (kind === 'outcome') {
    const message = `Events with ${named} count as bad, because the spec does not list them. Add them to source.outcomes.`;
    return [{ code: 'unlisted_outcome', message }];
  }
  const events = Math.round(sum(found.flatMap((series) => series.total)));
  const message =
    `${plural(events, 'request has', 'requests have')} ${named}, which is no HTTP status and in ` +
    `none of the spec's lists. Such requests count as ${countedAs(values, label, indicator)}. ` +
    'List each value under http_status as success, error or excluded.';
  return [{ code: 'unlisted_status', message }];
}

/**
 * The unlisted series whose status is no HTTP status, if there may be any. Most services have none,
 * which one look at the label's values shows for all SLOs of a metric.
 */
async function findOddStatuses(
  { label, unlisted }: Classifier,
  listValues: ListValues,
): Promise<Selector | undefined> {
  const isOdd: Matcher = { label, op: '!~', value: HTTP_STATUS };
  const selector = narrowed(unlisted, isOdd);
  try {
    const values = await listValues({ metric: unlisted.metric, matchers: [isOdd] }, label);
    return values.some((value) => allows(selector, label, value)) ? selector : undefined;
  } catch (error) {
    // Without the values, the count itself has to tell.
    if (error instanceof QueryError) return selector;
    throw error;
  }
}

function allows({ matchers }: Selector, label: string, value: string): boolean {
  return matchers.every((matcher) => matcher.label !== label || accepts(matcher, value));
}

/** Unlisted values all count alike, so the first one tells. */
function countedAs(
  [value = '']: readonly string[],
  label: string,
  { bad, histogram }: EventsIndicator,
): string {
  const counting = bad.filter(
    (term) => term.kind === 'counter' && !term.extra && allows(term.selector, label, value),
  );
  if (sum(counting.map(({ weight }) => weight)) > 0) return 'bad';
  return histogram ? 'good if they end in time' : 'good';
}
