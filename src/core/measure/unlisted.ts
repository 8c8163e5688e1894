/** Events whose status or outcome is in none of the spec's lists. */
import { sum, unique } from '../model/collections';
import {
  counterTerm,
  type EventsIndicator,
  type Matcher,
  type Selector,
  type Term,
} from '../model/indicator';
import { labelsKey, pickLabels } from '../model/labels';
import { isPerPush } from '../model/slo';
import { listOf, plural } from '../model/text';
import { DAY } from '../model/time';
import { type GroupSeries, spanOf, type Timeline, type Uncertainty } from '../model/timeline';
import { formatSelector, narrowed } from '../promql/selector';
import type { Measure } from './measure';
import { ignoreQueryError } from './query-runner';
import type { Request } from './request';

/** A code, a class or a class's digit. */
const HTTP_STATUS = '[1-5]([0-9][0-9]|xx|XX)?';

const MOST_NAMED = 5;

/** The index is asked about no more than the last month. */
const INDEX_REACH = 30 * DAY;

/** Asks the server's index. Callers with equal arguments must share one request. */
type HasSeries = (selector: Selector) => Promise<boolean>;

/**
 * Adds a note on unlisted outcomes, which count as bad, and on unlisted statuses that are no HTTP
 * status. Proxies record a timeout with the status 0 or with none, so where such requests do not
 * count as bad, each is also a doubt: the other reading is that it failed.
 */
export async function withUnlisted(
  timeline: Timeline,
  request: Request,
  measure: Measure,
  hasSeries: HasSeries,
): Promise<Timeline> {
  const { indicator, groupBy } = request;
  if (indicator.kind !== 'events' || timeline.groups.length === 0) return timeline;
  const classifier = indicator.classifier ?? indicator.statuses;
  if (classifier === undefined) return timeline;
  const { kind, label } = classifier;
  const isOdd: Matcher = { label, op: '!~', value: HTTP_STATUS };
  const selector = kind === 'status' ? narrowed(classifier.unlisted, isOdd) : classifier.unlisted;
  // Most services have no odd status, which one look at the index shows for all SLOs of a metric.
  const anyOdd = { metric: selector.metric, matchers: [isOdd] };
  const mayHave = (series: Selector): Promise<boolean> => mayExist(series, request, hasSeries);
  if (kind === 'status' && !((await mayHave(anyOdd)) && (await mayHave(selector)))) return timeline;

  const groupLabels = groupBy === 'series' ? [] : groupBy;
  const count = (total: readonly Term[], bad: readonly Term[]): Promise<Timeline> =>
    measure({
      ...request,
      indicator: { kind: 'events', total, bad },
      groupBy: unique([...groupLabels, label]),
      countsOnly: true,
      addsUpTo: undefined,
    });
  const perPush = isPerPush(indicator) || undefined;
  const all = await count([{ ...counterTerm(selector), perPush }], []);
  const found = all.groups.filter(({ total }) => sum(total) > 0);
  if (found.length === 0) return timeline;
  const values = unique(found.map(({ group }) => group[label] ?? ''));
  if (kind === 'outcome') {
    const message = `Events with ${describeValues(label, values)} count as bad, because the spec does not list them. Add them to source.outcomes.`;
    return { ...timeline, notes: [...timeline.notes, { code: 'unlisted_outcome', message }] };
  }

  const oddValues = selector.matchers.filter((matcher) => matcher.label === label);
  const ownTerms = (terms: readonly Term[]): Term[] =>
    terms.flatMap((term) =>
      term.kind === 'counter' && !term.extra
        ? { ...term, selector: narrowed(term.selector, ...oddValues) }
        : [],
    );
  const counted = await count(ownTerms(indicator.total), ownTerms(indicator.bad));
  const wording = describeOddStatuses(label, values, found, counted.groups, indicator);
  const countedByGroup = new Map(counted.groups.map((series) => [labelsKey(series.group), series]));
  const doubtsOf = ({ group, total }: GroupSeries): Uncertainty[] =>
    total.flatMap((events, i) => {
      const own = countedByGroup.get(labelsKey(group));
      const bad = events - (own?.bad[i] ?? 0);
      const place = { time: all.boundaries[i + 1] ?? 0, series: formatSelector(selector) };
      return bad > 0 ? { ...place, ...wording, total: events - (own?.total[i] ?? 0), bad } : [];
    });
  const keyOf = ({ group }: GroupSeries): string => labelsKey(pickLabels(group, groupLabels));
  const known = new Set(timeline.groups.map(keyOf));
  // A group whose requests all lack a status has no result, so its doubts go to every other.
  const groups = timeline.groups.map((series) => {
    const own = found.filter((one) => keyOf(one) === keyOf(series) || !known.has(keyOf(one)));
    return {
      ...series,
      uncertainties: [...(series.uncertainties ?? []), ...own.flatMap(doubtsOf)],
    };
  });
  const note = { code: wording.code, message: `${wording.situation} ${wording.remedy}` };
  return { ...timeline, groups, notes: [...timeline.notes, note] };
}

/** Where the index cannot tell, the count itself has to. */
async function mayExist(
  selector: Selector,
  { boundaries }: Request,
  hasSeries: HasSeries,
): Promise<boolean> {
  const { start, end } = spanOf(boundaries);
  return end - start > INDEX_REACH || ((await hasSeries(selector).catch(ignoreQueryError)) ?? true);
}

function describeOddStatuses(
  label: string,
  values: readonly string[],
  all: readonly GroupSeries[],
  counted: readonly GroupSeries[],
  { histogram }: EventsIndicator,
): Pick<Uncertainty, 'code' | 'situation' | 'remedy'> {
  const events = sum(all.flatMap(({ total }) => total));
  const total = sum(counted.flatMap((series) => series.total));
  const bad = sum(counted.flatMap((series) => series.bad));
  const readings = [
    ...(total > bad ? [histogram ? 'count as good if they end in time' : 'count as good'] : []),
    ...(events > total ? ['are left out'] : []),
  ];
  const reading = readings.join(' or ') || 'count as bad';
  const subject = plural(Math.round(events), 'request has', 'requests have');
  const none = values.includes('') ? ' "none" stands for no status.' : '';
  return {
    code: 'unlisted_status',
    situation: `${subject} ${describeValues(label, values)}, which the spec does not list. A request without an HTTP status has often failed, and these ${reading}.`,
    remedy: `List each value under http_status as success, error or excluded.${none}`,
  };
}

/** `code "0" and "UNKNOWN" or no code` */
function describeValues(label: string, values: readonly string[]): string {
  const quoted = values.filter(Boolean).map((value) => JSON.stringify(value));
  const named = quoted.length > 0 ? [`${label} ${listOf(quoted, MOST_NAMED)}`] : [];
  return [...named, ...(values.includes('') ? [`no ${label}`] : [])].join(' or ');
}
