import { groupBy, unique } from '../../model/collections';
import type { EventsIndicator, Term } from '../../model/indicator';
import { labelsKey, labelValue, pickLabels } from '../../model/labels';
import type { SeriesTally } from './contributors';
import { pooled } from './tally';

/** Names that say how an event ended, whatever the data shows. */
const OUTCOME_NAME =
  /^(__name__|le|quantile)$|(^|[_.])(status|status_?code|outcome|result|success|error|exception)([_.](code|class|type|kind))?$|^((grpc|http|response)_)?code(_class)?$/i;

/** Names that say where an event went, though all that went there may have failed. */
const PLACE_NAME =
  /(^|[_.])(handler|route|path|uri|endpoint|method|operation|pipeline|pod|zone|version)(_id)?$/i;

/**
 * The labels that can say where errors are, rather than that they are errors. `series` should
 * reach back before the incident: a broken pod had good events once, and `status="500"` never did.
 */
export function tellingLabels(
  indicator: EventsIndicator,
  series: readonly SeriesTally[],
): string[] {
  const active = series.filter(({ total, bad }) => total !== 0 || bad !== 0);
  const names = unique(active.flatMap(({ labels }) => Object.keys(labels))).sort();
  const outcomes = names.filter(
    (name) =>
      name === indicator.classifier?.label ||
      OUTCOME_NAME.test(name) ||
      (tellsTermsApart(indicator, name) && separatesGoodFromBad(active, name)),
  );
  return names.filter(
    (name) =>
      !outcomes.includes(name) &&
      !isMissingFromTotal(active, name) &&
      !restatesOutcome(active, name, outcomes),
  );
}

function tellsTermsApart({ bad, total }: EventsIndicator, name: string): boolean {
  const matchersOf = (term: Term): string =>
    term.kind === 'counter'
      ? JSON.stringify(term.selector.matchers.filter(({ label }) => label === name))
      : '';
  return unique([...bad, ...total].map(matchersOf)).length > 1;
}

function byValue(series: readonly SeriesTally[], name: string): SeriesTally[][] {
  return [...groupBy(series, ({ labels }) => labelValue(labels, name)).values()];
}

function separatesGoodFromBad(series: readonly SeriesTally[], name: string): boolean {
  return byValue(series, name)
    .map(pooled)
    .every(({ total, bad }) => bad <= 0 || bad >= total);
}

/** With separate metrics for bad and total, a label may be on only one of them. */
function isMissingFromTotal(series: readonly SeriesTally[], name: string): boolean {
  const isOnTotal = series.some(({ labels, total }) => total > 0 && labelValue(labels, name));
  const tallies = byValue(series, name).map(pooled);
  return !isOnTotal || tallies.some(({ total, bad }) => total === 0 && bad < 0);
}

/** Such as `reason="timeout"`: only failures have the value, and successes have no choice of one. */
function restatesOutcome(
  series: readonly SeriesTally[],
  name: string,
  outcomes: readonly string[],
): boolean {
  if (PLACE_NAME.test(name) || followsFrom(series, name, ['job', 'instance'])) return false;
  const good = series.filter(({ total, bad }) => total > bad);
  const goodValues = new Set(good.map(({ labels }) => labelValue(labels, name)));
  const hasValueOfFailuresOnly = series.some(
    ({ labels }) => !goodValues.has(labelValue(labels, name)),
  );
  return hasValueOfFailuresOnly && followsFrom(good, name, outcomes);
}

/** Series that agree on the labels in `causes` also agree on this one. */
function followsFrom(
  series: readonly SeriesTally[],
  name: string,
  causes: readonly string[],
): boolean {
  const alike = groupBy(series, ({ labels }) => labelsKey(pickLabels(labels, causes)));
  return [...alike.values()].every((members) => byValue(members, name).length === 1);
}
