import { memberCost } from '../../core/engine/composite';
import { sumCounts } from '../../core/engine/counts';
import { categoryResults } from '../../core/engine/figures';
import { type Counters, countersIn } from '../../core/engine/read';
import type { WindowCounter } from '../../core/engine/window-counter';
import { groupBy, sum, unique } from '../../core/model/collections';
import type { EventsIndicator } from '../../core/model/indicator';
import { labelsKey, pickLabels } from '../../core/model/labels';
import type { Note } from '../../core/model/note';
import { denoise, formatPercent } from '../../core/model/numbers';
import type { Slo } from '../../core/model/slo';
import type { Span } from '../../core/model/time';
import { FULL_COVERAGE } from '../../core/model/timeline';
import { groupCounts, isAllOrNothing, valuesOf } from '../inspect';
import type { CostsOf } from './own-budget';
import type { ReportedSlo } from './period';
import type { Breakdown, BreakdownPart } from './types';

/** The events that have one value of a label. A kind of error has no total of its own. */
interface ValueCounts {
  readonly value: string | null;
  readonly total?: number;
  readonly bad: number;
}

const MOST_PARTS = 8;

/** What is charged for outages has no labels, so it is listed under this value. */
const OUTAGES = '(targets down)';

/** The counts of each value of one label. */
type Split = readonly [label: string, parts: readonly ValueCounts[]];

/** The events counted again, under the SLO from `regrouped`. */
export interface Recount {
  readonly slo: Pick<Slo, 'groupBy'>;
  readonly found: Counters;
}

/** Where the budget of each group went. A user who `named` labels is told of each that shows nothing. */
export function breakdownsOf(
  { slo, span }: ReportedSlo,
  recount: Recount | undefined,
  named?: readonly string[],
): (counter: WindowCounter, costsOf: CostsOf) => { breakdowns: Breakdown[]; notes: Note[] } {
  const labels = (named ?? recount?.slo.groupBy ?? []).filter((one) => !slo.groupBy.includes(one));
  const keyOf = ({ group }: WindowCounter): string => labelsKey(pickLabels(group, slo.groupBy));
  const byGroup = groupBy(recount ? countersIn(recount.found) : [], keyOf);
  return (counter, costsOf) => {
    const { bad } = counter.countAsMeasured(span);
    const cells = groupCounts(byGroup.get(keyOf(counter)) ?? [], span);
    const splits = bad > 0 ? labels.map((label): Split => [label, valuesOf(cells, label)]) : [];
    const shown = splits.filter(([, parts]) => isInformative(parts, named !== undefined));
    const unhelpful = named ? splits.filter((one) => !shown.includes(one)) : [];
    const foundShare = Math.max(0, sumCounts(cells).bad / bad);
    const messages = bad > 0 ? shortcomings(recount?.found, unhelpful, foundShare) : [];
    const all = [...ownSplits(slo, counter, span), ...shown];
    return {
      breakdowns: all.map((split) => breakdownOf(split, counter, span, costsOf)),
      notes: messages.map((message) => ({ code: 'no_breakdown', message })),
    };
  };
}

function shortcomings(
  recount: Counters | undefined,
  unhelpful: readonly Split[],
  foundShare: number,
): string[] {
  const lead = 'Where the budget went is unknown.';
  if (!recount)
    return unhelpful.length > 0 ? [`${lead} Only counters can be broken down; use group_by.`] : [];
  if ('failure' in recount) return [`${lead} ${recount.failure.message}`];
  const lost = `Only ${formatPercent(foundShare)} of the bad events can be broken down: the server no longer has the rest.`;
  return [
    ...unhelpful.map(([label]) => `The bad events cannot be told apart by ${label}.`),
    ...(foundShare < FULL_COVERAGE ? [lost] : []),
  ];
}

/** By a composite's members or by the spec's error categories, which need no further query. */
function ownSplits(slo: Slo, counter: WindowCounter, span: Span): Split[] {
  const [{ indicator }, all] = [slo, counter.count(span)];
  if (all.bad <= 0) return [];
  if (indicator.kind !== 'composite') {
    const parts = categoryResults(slo, counter, span).map(({ name, bad }) => ({
      value: name,
      bad,
    }));
    return parts.length > 0 ? [['budget category', parts]] : [];
  }
  const costs = counter.members.map((member) => memberCost(indicator.method, member, span));
  const parts = counter.members.map((member, i) => {
    return { value: member.slo.id, bad: ((costs[i] ?? 0) * all.bad) / sum(costs) };
  });
  return [[indicator.method === 'journey' ? 'step' : 'member', parts]];
}

/** The largest parts, and one more for all the bad events that are in none of them. */
function breakdownOf(
  [label, parts]: Split,
  counter: WindowCounter,
  span: Span,
  costsOf: CostsOf,
): Breakdown {
  const all = counter.count(span);
  const hasTraffic = !parts.every(isAllOrNothing);
  const charged = counter.members.length > 0 ? 0 : counter.charged(span);
  const listed = [...parts, { value: OUTAGES, bad: charged }]
    .filter(({ bad }) => bad > 0)
    .sort((a, b) => b.bad - a.bad)
    .slice(0, MOST_PARTS);
  const rest = { value: null, bad: all.bad - sum(listed.map(({ bad }) => bad)) };
  const partOf = ({ value, total, bad }: ValueCounts): BreakdownPart => ({
    value,
    bad: counter.unit === 'ratio' ? null : denoise(bad),
    share: denoise(Math.min(1, bad / all.bad)),
    trafficShare: hasTraffic && total !== undefined ? denoise(total / all.total) : null,
    ...costsOf(Math.min(bad, all.bad), span),
  });
  return { label, parts: [...listed, ...(rest.bad > all.bad * 1e-6 ? [rest] : [])].map(partOf) };
}

/** What client libraries and proxies call an endpoint, a pipeline or a kind of error. */
const USUAL_LABELS = [
  ...['handler', 'route', 'http_route', 'endpoint', 'endpoint_id', 'uri', 'path', 'operation'],
  ...['grpc_method', 'pipeline', 'feature_category', 'category', 'error_category', 'error_type'],
];

/** The SLO, grouped by further labels too. Undefined unless it counts counter selectors. */
export function regrouped(slo: Slo, named: readonly string[] | undefined): Slo | undefined {
  const { indicator } = slo;
  if (indicator.kind !== 'events') return undefined;
  const { bad, total } = indicator;
  if ([...bad, ...total].some(({ kind }) => kind !== 'counter')) return undefined;
  const groupBy = unique([...slo.groupBy, ...(named ?? usualLabels(indicator))]);
  return { ...slo, groupBy, categories: [], indicator: { kind: 'events', bad, total } };
}

/** The usual labels, those that the spec's scope lists values of, and the status. */
function usualLabels({ total, bad, classifier }: EventsIndicator): string[] {
  const scoped = [...total, ...bad]
    .flatMap((term) => (term.kind === 'counter' ? term.selector.matchers : []))
    .filter(({ op, label }) => op === '=~' && label !== 'le' && label !== classifier?.label)
    .map(({ label }) => label);
  return unique([...USUAL_LABELS, ...scoped, ...(classifier ? [classifier.label] : [])]);
}

function isInformative(parts: readonly ValueCounts[], isNamed: boolean): boolean {
  // With total − good, a label that is on only one of the two puts the good events below zero.
  const bad = sum(parts.map((part) => part.bad));
  if (parts.some((part) => part.bad < -0.05 * bad)) return false;
  const failing = parts.filter((part) => part.bad > 0 && part.value !== '');
  if (isNamed || failing.length !== 1) return failing.length > 0;
  // It is no insight that all errors have the outcome "error", or come from the only endpoint.
  return parts.length > 1 && !parts.every(isAllOrNothing);
}
