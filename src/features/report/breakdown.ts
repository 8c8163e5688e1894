import { costOf, periodBudget } from '../../core/engine/budget';
import { memberCost } from '../../core/engine/composite';
import { sumCounts } from '../../core/engine/counts';
import { categoryResults } from '../../core/engine/figures';
import { readMeasurements } from '../../core/engine/read';
import type { WindowCounter } from '../../core/engine/window-counter';
import type { Finding } from '../../core/model/assessment';
import { groupBy, sum, unique } from '../../core/model/collections';
import type { EventsIndicator } from '../../core/model/indicator';
import { labelsKey, labelValue, pickLabels } from '../../core/model/labels';
import { denoise } from '../../core/model/numbers';
import type { Slo } from '../../core/model/slo';
import type { Span } from '../../core/model/time';
import { FULL_COVERAGE, type Measurements } from '../../core/model/timeline';
import { priced } from './own-budget';
import type { Breakdown, BreakdownPart, OwnBudget } from './types';

/** The events that have one value of a label. A kind of error has no total of its own. */
interface ValueCounts {
  readonly value: string | null;
  readonly total: number | null;
  readonly bad: number;
}

const MOST_PARTS = 8;

/** What `when_down: bad` charges has no labels, so it is listed under this value. */
const OUTAGES = '(targets down)';

/** By a composite's members or by the spec's error categories, which need no further query. */
export function ownBreakdowns(slo: Slo, counter: WindowCounter, span: Span): Breakdown[] {
  const { indicator } = slo;
  const all = counter.count(span);
  if (all.bad <= 0) return [];
  if (indicator.kind === 'composite') {
    const costs = counter.members.map((member) => {
      return { id: member.slo.id, cost: memberCost(indicator.method, member, span) };
    });
    const scale = all.bad / sum(costs.map(({ cost }) => cost));
    const parts = costs.map(({ id, cost }) => ({ value: id, total: null, bad: cost * scale }));
    return [
      breakdownOf(indicator.method === 'journey' ? 'step' : 'member', parts, slo, counter, span),
    ];
  }
  const parts = categoryResults(slo, counter, span).map(({ name, bad }) => {
    return { value: name, total: null, bad };
  });
  return parts.length > 0 ? [breakdownOf('budget category', parts, slo, counter, span)] : [];
}

/** All its events are bad or none is, as with each value of a status label. */
function isAllOrNothing({ total, bad }: ValueCounts): boolean {
  return bad <= 0 || bad >= (total ?? 0);
}

/** The largest parts, and one more for all the bad events that are in none of them. */
function breakdownOf(
  label: string,
  parts: readonly ValueCounts[],
  slo: Slo,
  counter: WindowCounter,
  span: Span,
): Breakdown {
  const all = counter.count(span);
  const budget = periodBudget(slo, counter, span);
  const hasTraffic = !parts.every(isAllOrNothing);
  const charged = counter.members.length > 0 ? 0 : counter.charged(span);
  const listed = [...parts, { value: OUTAGES, total: null, bad: charged }]
    .filter(({ bad }) => bad > 0)
    .sort((a, b) => b.bad - a.bad)
    .slice(0, MOST_PARTS);
  const rest = { value: null, total: null, bad: all.bad - sum(listed.map(({ bad }) => bad)) };
  const partOf = ({ value, total, bad }: ValueCounts): BreakdownPart => ({
    value,
    bad: counter.unit === 'ratio' ? null : denoise(bad),
    share: denoise(Math.min(1, bad / all.bad)),
    trafficShare: hasTraffic && total !== null ? denoise(total / all.total) : null,
    spent: costOf(bad, budget) ?? 0,
    cost: costOf(bad, budget) ?? 0,
  });
  return { label, parts: [...listed, ...(rest.bad > all.bad * 1e-6 ? [rest] : [])].map(partOf) };
}

/** An SLO's events, counted once more by further labels. */
export interface Recount {
  readonly labels: readonly string[];
  /** The user named the labels, and so wants to hear when one shows nothing. */
  readonly isNamed: boolean;
  readonly measurements: Measurements;
}

/** What client libraries and proxies call an endpoint, a pipeline or a kind of error. */
const USUAL_LABELS = [
  ...['handler', 'route', 'http_route', 'endpoint', 'endpoint_id', 'uri', 'path', 'operation'],
  ...['grpc_method', 'pipeline', 'feature_category', 'category', 'error_category', 'error_type'],
];

export const NO_COUNTERS: Measurements = {
  kind: 'failed',
  note: { code: 'no_counters', message: 'Only counters can be broken down; use group_by.' },
};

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

/** For each of the SLO's groups, a breakdown by each informative label of the recount. */
export function labelBreakdowns(
  slo: Slo,
  recount: Recount | undefined,
  span: Span,
): (counter: WindowCounter) => { breakdowns: Breakdown[]; findings: Finding[] } {
  if (recount === undefined) return () => ({ breakdowns: [], findings: [] });
  const code = 'no_breakdown';
  const found = readMeasurements(slo, recount.measurements, { chargesOutages: false });
  if ('failure' in found) {
    return () => ({ breakdowns: [], findings: [{ code, failure: found.failure }] });
  }
  const { isNamed } = recount;
  const labels = recount.labels.filter((label) => !slo.groupBy.includes(label));
  const keyOf = ({ group }: WindowCounter): string => labelsKey(pickLabels(group, slo.groupBy));
  const byGroup = groupBy(found.counters, keyOf);
  return (counter) => {
    const own = byGroup.get(keyOf(counter)) ?? [];
    const { bad } = counter.countAsMeasured(span);
    if (bad <= 0) return { breakdowns: [], findings: [] };
    const all = labels.map((label) => ({ label, parts: partsBy(label, own, span) }));
    const shown = all.filter(({ parts }) => isInformative(parts, isNamed));
    const unhelpful = isNamed ? all.filter((one) => !shown.includes(one)) : [];
    const foundShare = sum(own.map((one) => one.countAsMeasured(span).bad)) / bad;
    return {
      breakdowns: shown.map(({ label, parts }) => breakdownOf(label, parts, slo, counter, span)),
      findings: [
        ...unhelpful.map(({ label }): Finding => ({ code, label })),
        ...(foundShare < FULL_COVERAGE ? [{ code, foundShare } as const] : []),
      ],
    };
  };
}

function partsBy(label: string, counters: readonly WindowCounter[], span: Span): ValueCounts[] {
  return [...groupBy(counters, ({ group }) => labelValue(group, label))]
    .map(([value, same]) => ({ value, ...sumCounts(same.map((one) => one.countAsMeasured(span))) }))
    .filter(({ total, bad }) => total !== 0 || bad !== 0);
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

/** With each part's cost as its share of what the span took of the SLO's own budget. */
export function withOwnCosts({ label, parts }: Breakdown, { spent }: OwnBudget): Breakdown {
  return { label, parts: parts.map((part) => ({ ...part, cost: priced(part.share, spent) })) };
}
