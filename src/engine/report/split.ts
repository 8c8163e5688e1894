import { groupBy, sum, unique } from '../../model/collections';
import type { EventsIndicator } from '../../model/indicator';
import { labelsKey, labelValue, pickLabels } from '../../model/labels';
import type { Note } from '../../model/note';
import { formatPercent } from '../../model/numbers';
import type { Breakdown } from '../../model/period-report';
import type { Slo } from '../../model/slo';
import type { Span } from '../../model/time';
import { type Measurements, FULL_COVERAGE } from '../../model/timeline';
import { pooled } from '../incident/tally';
import type { WindowCounter } from '../window-counter';
import { readMeasurements } from '../read';
import { breakdownOf, isAllOrNothing, type Part } from './breakdown';

/** An SLO's events, counted once more by further labels. */
export interface Split {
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
  const groupBy = unique([...slo.groupBy, ...(named ?? labelsToSplitBy(indicator))]);
  return { ...slo, groupBy, categories: [], indicator: { kind: 'events', bad, total } };
}

/** The usual labels, those that the spec's scope lists values of, and the status. */
function labelsToSplitBy({ total, bad, classifier }: EventsIndicator): string[] {
  const scoped = [...total, ...bad]
    .flatMap((term) => (term.kind === 'counter' ? term.selector.matchers : []))
    .filter(({ op, label }) => op === '=~' && label !== 'le' && label !== classifier?.label)
    .map(({ label }) => label);
  return unique([...USUAL_LABELS, ...scoped, ...(classifier ? [classifier.label] : [])]);
}

/** For each of the SLO's groups, a breakdown by every label of the split that tells something. */
export function splitBreakdowns(
  slo: Slo,
  split: Split | undefined,
  span: Span,
): (counter: WindowCounter) => { breakdowns: Breakdown[]; notes: Note[] } {
  if (split === undefined) return () => ({ breakdowns: [], notes: [] });
  const reading = readMeasurements(slo, split.measurements);
  if ('failure' in reading) {
    const note = missing(`Where the budget went is unknown. ${reading.failure.message}`);
    return () => ({ breakdowns: [], notes: [note] });
  }
  const { isNamed } = split;
  const labels = split.labels.filter((label) => !slo.groupBy.includes(label));
  const cells = groupBy(reading.counters, ({ group }) => labelsKey(pickLabels(group, slo.groupBy)));
  return (counter) => {
    const own = cells.get(labelsKey(pickLabels(counter.group, slo.groupBy))) ?? [];
    const { bad } = counter.count(span);
    if (bad <= 0) return { breakdowns: [], notes: [] };
    const all = labels.map((label) => ({ label, parts: partsBy(label, own, span) }));
    const telling = all.filter(({ parts }) => tells(parts, isNamed));
    const mute = isNamed ? all.filter((one) => !telling.includes(one)) : [];
    const found = sum(own.map((cell) => cell.countAsMeasured(span).bad)) / bad;
    return {
      breakdowns: telling.map(({ label, parts }) => breakdownOf(label, parts, slo, counter, span)),
      notes: [
        ...mute.map(({ label }) => missing(`The bad events cannot be told apart by ${label}.`)),
        ...(found < FULL_COVERAGE ? [missing(describeShortfall(found))] : []),
      ],
    };
  };
}

function missing(message: string): Note {
  return { code: 'no_breakdown', message };
}

function describeShortfall(found: number): string {
  const share = formatPercent(Math.max(0, found));
  return `Only ${share} of the bad events can be broken down: the server no longer has the rest.`;
}

function partsBy(label: string, cells: readonly WindowCounter[], span: Span): Part[] {
  return [...groupBy(cells, ({ group }) => labelValue(group, label))]
    .map(([value, same]) => ({ value, ...pooled(same.map((cell) => cell.countAsMeasured(span))) }))
    .filter(({ total, bad }) => total !== 0 || bad !== 0);
}

function tells(parts: readonly Part[], isNamed: boolean): boolean {
  // With total − good, a label that is on only one of the two puts the good events below zero.
  const bad = sum(parts.map((part) => part.bad));
  if (parts.some((part) => part.bad < -0.05 * bad)) return false;
  const failing = parts.filter((part) => part.bad > 0 && part.value !== '');
  if (isNamed || failing.length !== 1) return failing.length > 0;
  // It is no insight that all errors have the outcome "error", or come from the only endpoint.
  return parts.length > 1 && !parts.every(isAllOrNothing);
}
