import { groupBy, unique, uniqueBy } from '../../model/collections';
import type { Matcher, Selector } from '../../model/indicator';
import { type Labels, labelValue } from '../../model/labels';
import { formatMatcher, narrowed, oneOf } from '../../promql/selector';

/** The labels that name a scrape target. */
export const TARGET_LABELS = ['job', 'instance'];

/** Characters of one list of label values. VictoriaMetrics accepts queries of 16 KB. */
const LONGEST_CHOICE = 4000;

/** Fewer selectors for exactly the same series: never a wider scan. */
export function fewestSelectors(selectors: readonly Selector[]): Selector[] {
  let merged = withoutNarrower(selectors);
  const labels = unique(merged.flatMap(({ matchers }) => matchers.map(({ label }) => label)));
  for (const label of labels) merged = mergedOn(label, merged);
  return withoutNarrower(merged);
}

function withoutNarrower(selectors: readonly Selector[]): Selector[] {
  const all = uniqueBy(selectors, keyOf).map((selector) => ({
    selector,
    parts: partsOf(selector),
  }));
  return all
    .filter(
      (one) =>
        !all.some(
          (wider) => wider !== one && wider.parts.every((part) => one.parts.includes(part)),
        ),
    )
    .map(({ selector }) => selector);
}

/** Joins the selectors that differ only in the value that `label` must equal. */
function mergedOn(label: string, selectors: readonly Selector[]): Selector[] {
  const split = selectors.map((selector) => {
    const equal = selector.matchers.find(
      (matcher) => matcher.label === label && matcher.op === '=',
    );
    const rest = {
      ...selector,
      matchers: selector.matchers.filter((matcher) => matcher !== equal),
    };
    return { selector, value: equal?.value, rest };
  });
  const alike = groupBy(split, ({ value, rest }) => `${value === undefined} ${keyOf(rest)}`);
  return [...alike.values()].flatMap((group) => {
    const values = group.flatMap(({ value }) => value ?? []).sort();
    const [first] = group;
    if (!first || values.length < 2 || !isShort(values))
      return group.map(({ selector }) => selector);
    return [narrowed(first.rest, oneOf(label, values))];
  });
}

function partsOf({ metric, matchers }: Selector): string[] {
  return unique([metric, ...matchers.map(formatMatcher).sort()]);
}

function keyOf(selector: Selector): string {
  return partsOf(selector).join();
}

function isShort(values: readonly string[]): boolean {
  return values.join('|').length <= LONGEST_CHOICE;
}

/** Label sets in lots whose targets fit into one query. */
export function lotsOf(labelSets: readonly Labels[]): Labels[][] {
  if (labelSets.length === 0) return [];
  const fits = TARGET_LABELS.every((label) => isShort(valuesOf(label, labelSets)));
  if (fits || labelSets.length === 1) return [[...labelSets]];
  const middle = labelSets.length >> 1;
  return [...lotsOf(labelSets.slice(0, middle)), ...lotsOf(labelSets.slice(middle))];
}

/** Selects the series of one lot, and few others. `ignored` labels may have any value. */
export function narrowedTo(
  selector: Selector,
  lot: readonly Labels[],
  ignored: readonly string[],
): Selector {
  const isFixed = (label: string): boolean =>
    selector.matchers.some((matcher) => matcher.label === label && matcher.op === '=');
  const others = unique(lot.flatMap(Object.keys)).filter(
    (label) => ![...TARGET_LABELS, '__name__', ...ignored].includes(label),
  );
  // Beyond the target, a few short lists narrow enough and keep the query small.
  const helpful = others.filter((label) => valuesOf(label, lot).join().length <= 500).slice(0, 8);
  const matchers = [...TARGET_LABELS, ...helpful]
    .filter((label) => !isFixed(label))
    .map((label): Matcher => oneOf(label, valuesOf(label, lot)));
  return narrowed(selector, ...matchers);
}

function valuesOf(label: string, labelSets: readonly Labels[]): string[] {
  return unique(labelSets.map((labels) => labelValue(labels, label)));
}
