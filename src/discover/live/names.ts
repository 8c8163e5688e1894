import type { Matcher, Selector } from '../../model/indicator';
import { byLikeness, closest, listOf } from '../../model/text';
import { accepts } from '../../promql/match';
import { formatMatcher, formatSelector, quote } from '../../promql/selector';
import type { Catalog } from './catalog';
import { type Finding, mainSelector, type Subject, withoutLabel } from './subject';

type Lack = Omit<Finding, 'level'>;

/** Values of these labels come and go with what happens, so a missing one is no mistake. */
const OUTCOME_LABEL = /(^|[_.])(status|code|outcome|result|error|success|reason|le)($|[_.])/i;

/** Metrics, labels and label values that the spec names and the server does not have. */
export async function nameFindings(subject: Subject): Promise<Finding[]> {
  const { catalog, traffic, faults, events } = subject;
  const main = await mainSelector(subject);
  const [first] = traffic;
  if (main === undefined && first !== undefined) {
    const lacks = await lacksOf(first, catalog, () => false);
    return lacks.map((lack) => ({ level: 'error', ...lack }));
  }

  const isOutcome = (label: string): boolean =>
    label === events?.classifier?.label || OUTCOME_LABEL.test(label);
  const needed = [...subject.slo.groupBy, ...(events?.classifier ? [events.classifier.label] : [])];
  // A query may make its labels itself.
  const unlabelled =
    main && subject.queries.length === 0
      ? await Promise.all(needed.map((label) => labelLacks(main, label, catalog)))
      : [];
  if (unlabelled.flat().length > 0) {
    return unlabelled.flat().map((lack) => ({ level: 'error', ...lack }));
  }
  const lacks = await Promise.all(
    [...traffic, ...faults].map((it) => lacksOf(it, catalog, isOutcome)),
  );
  return lacks.flat().map((lack) => ({ level: 'warning', ...lack }));
}

/** Goes through the matchers in order, and stops at the one that leaves no series. */
async function lacksOf(
  selector: Selector,
  catalog: Catalog,
  isOutcome: (label: string) => boolean,
): Promise<Lack[]> {
  const upTo = (count: number): Selector => ({
    metric: selector.metric,
    matchers: selector.matchers.slice(0, count),
  });
  const whole = await catalog.exists(selector);
  if (!whole && !(await catalog.exists(upTo(0)))) {
    return [unknownMetric(selector.metric, await catalog.metrics())];
  }
  const lacks: Lack[] = [];
  for (const [index, matcher] of selector.matchers.entries()) {
    const { label } = matcher;
    const isLast = !whole && !(await catalog.exists(upTo(index + 1)));
    if (!isLast && whole && matcher.op === '=') continue;
    const before = withoutLabel(upTo(index), label);
    const missingLabel = await labelLacks(before, label, catalog);
    if (missingLabel.length > 0 && (isLast || matcher.value !== '')) lacks.push(...missingLabel);
    else if (!isOutcome(label)) {
      lacks.push(...valueLacks(before, matcher, await catalog.values(before, label), isLast));
    }
    if (isLast) break;
  }
  return lacks;
}

function unknownMetric(metric: string, known: readonly string[]): Lack {
  const related = known.filter((name) => name.includes(metric) || name === `${metric}_total`);
  const meant = closest(metric, known) ?? byLikeness(metric, related)[0];
  const others =
    known.length > 0
      ? `The nearest that it has: ${listOf(byLikeness(metric, known).slice(0, 3))}.`
      : 'Check the URL and the tenant.';
  return {
    code: 'unknown_metric',
    message: `the server has no metric ${metric}`,
    fix: meant === undefined ? others : `Did you mean ${meant}?`,
  };
}

async function labelLacks(selector: Selector, label: string, catalog: Catalog): Promise<Lack[]> {
  if ((await catalog.values(selector, label)).length > 0) return [];
  const bare = { metric: selector.metric, matchers: [] };
  const known = (await catalog.labels(selector)).sort();
  const isElsewhere = (await catalog.values(bare, label)).length > 0;
  const meant = closest(label, known) ?? known.find((name) => label.split('_').includes(name));
  const choices = known.length > 0 ? `Its labels are ${listOf(known, 12)}.` : 'It has no labels.';
  const message = `${formatSelector(isElsewhere ? selector : bare)} has no label ${label}`;
  const fix = `Did you mean ${meant}? If the spec does not name ${label} itself, bind the label under source.labels.`;
  return [{ code: 'unknown_label', message, fix: meant ? fix : choices }];
}

/** An exclusion that matches nothing is harmless, unless it is a slip for a value that exists. */
function valueLacks(
  selector: Selector,
  matcher: Matcher,
  values: string[],
  isLast: boolean,
): Lack[] {
  const lack = (message: string, wanted: string, candidates: string[]): Lack => {
    const meant = closest(wanted, candidates);
    const choices = `It has ${listOf(byLikeness(wanted, values).map(quote), 8)}.`;
    const fix = meant === undefined ? choices : `Did you mean ${quote(meant)}?`;
    return { code: 'unknown_value', message: `no series of ${selector.metric} ${message}`, fix };
  };
  const { label, op } = matcher;
  const excludes = op.startsWith('!');
  if (isLast) {
    const scope =
      selector.matchers.length > 0
        ? ` beside ${selector.matchers.map(formatMatcher).join(',')}`
        : '';
    return [
      lack(
        `matches ${formatMatcher(matcher)}${scope}`,
        plain(matcher.value),
        excludes ? [] : values,
      ),
    ];
  }
  const positive = { ...matcher, op: op.endsWith('~') ? '=~' : '=' } as const;
  const unmatched = values.filter((value) => !accepts(positive, value));
  return choicesOf(positive)
    .filter((choice) => choice.value !== '' && !values.some((value) => accepts(choice, value)))
    .map((choice) => (choice.op === '=' ? choice.value : plain(choice.value)))
    .filter((wanted) => !excludes || closest(wanted, unmatched) !== undefined)
    .map((wanted) => lack(`has ${label}=${quote(wanted)}`, wanted, unmatched));
}

/** A list in a spec becomes `a|b|c`. A regex with groups is taken whole. */
function choicesOf(matcher: Matcher): Matcher[] {
  const bare = matcher.value.replace(/\\./g, '');
  if (matcher.op === '=' || /\(|\[[^\]]*\|/.test(bare)) return [matcher];
  const choices = matcher.value.match(/(?:\\.|[^\\|])+/g) ?? [];
  return choices.map((value) => ({ ...matcher, value }));
}

/** A pattern as the spec spelled it. */
function plain(pattern: string): string {
  return pattern.replace(/\\(\W)|\[\^\/\]\*|\.\*/g, (found, escaped?: string) => {
    return escaped ?? (found === '.*' ? '**' : '*');
  });
}
