/** Which part of a selector finds nothing on the server, and what the server has instead. */
import type { Matcher, Selector } from '../model/indicator';
import { byLikeness, closest, listOf } from '../model/text';
import { isMisspelling, type Mistake } from '../promql/lint';
import { accepts } from '../promql/match';
import { formatMatcher, formatSelector, narrowed, positive, quote } from '../promql/selector';
import type { Catalog } from './catalog';

/** Why the first of these selectors that is empty finds nothing. Undefined when each has series. */
export async function explainEmpty(
  selectors: readonly Selector[],
  catalog: Catalog,
): Promise<Mistake | undefined> {
  const causes = await Promise.all(selectors.map((one) => findEmptyPart(one, catalog)));
  return causes.find((cause) => cause !== undefined);
}

/** Goes through the matchers in order, and stops at the one that leaves no series. */
async function findEmptyPart(selector: Selector, catalog: Catalog): Promise<Mistake | undefined> {
  let scope = wholeMetric(selector);
  if (!(await catalog.hasSeries(scope))) return explainMetric(selector.metric, catalog);
  for (const matcher of selector.matchers) {
    const narrower = narrowed(scope, matcher);
    if (!(await catalog.hasSeries(narrower))) {
      const values = await catalog.listValues(scope, matcher.label);
      return values.length === 0
        ? explainLabel(scope, matcher.label, catalog)
        : unmatchedValue(scope, matcher, values);
    }
    scope = narrower;
  }
  return undefined;
}

/** Without the `label!=""` that a spec compiles to, which its author never wrote. */
function describeScope({ metric, matchers }: Selector): string {
  return formatSelector({ metric, matchers: matchers.filter(({ value }) => value !== '') });
}

/** Every series of the selector's metric. */
export function wholeMetric({ metric }: Selector): Selector {
  return { metric, matchers: [] };
}

export async function explainMetric(metric: string, catalog: Catalog): Promise<Mistake> {
  const known = await catalog.listMetrics();
  const others = known.filter((name) => name !== metric);
  const related = others.filter((name) => name.includes(metric));
  const meant = closest(metric, others) ?? byLikeness(metric, related)[0];
  const nearest =
    others.length > 0
      ? `The nearest that it has: ${listOf(byLikeness(metric, others).slice(0, 3))}.`
      : 'Check the URL, the tenant and --at.';
  const fix = meant === undefined ? nearest : `Did you mean ${meant}?`;
  return { code: 'unknown_metric', message: `the server has no metric ${metric}`, fix };
}

/** For a label that no series in `scope` has. */
export async function explainLabel(
  scope: Selector,
  label: string,
  catalog: Catalog,
): Promise<Mistake> {
  const known = (await catalog.listLabels(scope)).toSorted();
  const misspelt = known.find((name) => isMisspelling(label, name));
  const meant = misspelt ?? similarLabel(label, known);
  const choices = known.length > 0 ? `Its labels are ${listOf(known, 12)}.` : 'It has no labels.';
  const rebind = `If the spec does not name ${label} itself, bind the label under source.labels.`;
  return {
    code: misspelt ? 'misspelt_label' : 'unknown_label',
    message: `no series of ${describeScope(scope)} has the label ${label}`,
    fix: meant ? `Did you mean ${meant}? ${rebind}` : choices,
  };
}

/** A label that is spelled much alike, or is one of the words of `label`: `code` for `status_code`. */
export function similarLabel(label: string, known: readonly string[]): string | undefined {
  return closest(label, known) ?? known.find((name) => label.split('_').includes(name));
}

/** For a matcher that accepts none of the values that its label has in `scope`. */
export function unmatchedValue(
  scope: Selector,
  matcher: Matcher,
  values: readonly string[],
): Mistake {
  const wanted = asWritten(matcher);
  const meant = matcher.op.startsWith('!') ? undefined : similarValue(wanted, values);
  const choices = `Its values of ${matcher.label} are ${listOf(byLikeness(wanted, values).map(quote), 8)}.`;
  return {
    code: 'unknown_value',
    message: `no series of ${describeScope(scope)} matches ${formatMatcher(matcher)}`,
    fix: meant === undefined ? choices : `Did you mean ${quote(meant)}?`,
  };
}

/** Any status code is a digit or two away from another, so numbers are never alike. */
export function similarValue(wanted: string, values: readonly string[]): string | undefined {
  return /^[\d.x]*$/i.test(wanted) ? undefined : closest(wanted, values);
}

/** The entries of a list that match no value. With `onlyTypos`, those that resemble a value. */
export function unmatchedEntries(
  scope: Selector,
  matcher: Matcher,
  values: readonly string[],
  onlyTypos: boolean,
): Mistake[] {
  const unlisted = values.filter((value) => !accepts(positive(matcher), value));
  return entriesOf(matcher)
    .filter((entry) => entry.value !== '' && !values.some((value) => accepts(entry, value)))
    .flatMap((entry) => {
      const meant = similarValue(asWritten(entry), unlisted);
      if (meant === undefined && onlyTypos) return [];
      const mistake = unmatchedValue(scope, entry, meant === undefined ? values : [meant]);
      const message = `no series of ${describeScope(scope)} has ${entry.label}=${quote(asWritten(entry))}`;
      return { ...mistake, message };
    });
}

/** A list in a spec becomes `a|b|c`, which may stand in one pair of parentheses. */
export function entriesOf(matcher: Matcher): Matcher[] {
  const whole = positive(matcher);
  const list = whole.value.replace(/^\(([^()?][^()]*)\)$/, '$1');
  if (whole.op === '=' || /\(|\[[^\]]*\|/.test(list.replace(/\\./g, ''))) return [whole];
  return (list.match(/(?:\\.|[^\\|])+/g) ?? []).map((value) => ({ ...whole, value }));
}

/** A matcher's value as a spec spells it: without escapes, and with `*` and `**` for wildcards. */
export function asWritten({ op, value }: Matcher): string {
  if (!op.endsWith('~')) return value;
  return value.replace(/\\(\W)|\[\^\/\]\*|\.\*/g, (found, escaped?: string) => {
    return escaped ?? (found === '.*' ? '**' : '*');
  });
}
