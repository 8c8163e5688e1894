import type { Problem } from '../../document/fields';
import { groupBy, unique } from '../../model/collections';
import type { Classifier, Matcher, Term } from '../../model/indicator';
import { closest, didYouMean, listOf } from '../../model/text';
import { accepts } from '../../promql/match';
import { formatMatcher } from '../../promql/selector';
import {
  type Binding,
  boundLabel,
  DEFAULT_LABELS,
  filtersOf,
  labelOf,
  OUTCOME_KEYS,
  type Sli,
} from '../binding';
import { RESERVED_SCOPE_KEYS } from '../scope';

/**
 * Under `scope` and `source.labels` users choose the keys and values, so a typing mistake is still
 * valid and changes what is counted. These checks catch the likely ones.
 */
export function lintBinding(binding: Binding): void {
  const { source, scope, report } = binding;
  const known = unique([...DEFAULT_LABELS.keys(), ...Object.keys(scope)]);
  for (const key of Object.keys(source.labels ?? {})) {
    if (known.includes(key) || OUTCOME_KEYS.includes(key) || key.startsWith('x-')) continue;
    const fix = didYouMean(key, known) ?? `The keys here are ${listOf(known)}.`;
    const message = `"${key}" is not a key of this spec that a label can be bound to`;
    report(['source', 'labels', key], { code: 'unknown_key', message, fix, onKey: true });
  }
  const filters = groupBy(filtersOf(binding), ({ key }) => key);
  for (const [key, entry] of Object.entries(scope)) {
    const values = filters.get(key)?.flatMap((filter) => filter.values);
    const doubts = values?.map((value) => valueProblem(key, value)) ?? [proseProblem(key, entry)];
    for (const problem of [keyProblem(key, binding), ...doubts]) {
      if (problem) report(['scope', key], problem);
    }
  }
}

function keyProblem(key: string, binding: Binding): Problem | undefined {
  if (/^group[ _-]?by$/i.test(key)) {
    const message = `under scope, "${key}" would select by a label of that name`;
    const fix = 'Write group_by beside "scope", at the same indentation.';
    return { code: 'unknown_key', message, fix, onKey: true };
  }
  const meant = closest(key, RESERVED_SCOPE_KEYS) ?? key;
  // Only long keys are compared: short ones such as "agents" and "events" are alike by chance.
  const isNear = meant !== key && key.length > 6 && Math.abs(meant.length - key.length) < 2;
  if (!isNear || boundLabel(binding, key) !== undefined) return undefined;
  const message = `scope.${key} selects by the label "${labelOf(binding, key)}"`;
  const fix = `Did you mean "${meant}"? If not, name the label in source.labels.`;
  return { level: 'warning', code: 'suspect_key', message, fix, onKey: true };
}

const SUMMARY = /^(all|any|every|everything|only)\s/i;

/** A value that is matched letter for letter, but was hardly meant to be. */
function valueProblem(key: string, value: string): Problem | undefined {
  // They come along with text from a document or a web page.
  if (/^[“”„‘’].*[“”‘’]$|[\u00a0\u200b]/.test(value)) {
    const cause = 'has curly quotes or an unusual space, which the label must have too';
    return suspect(value, cause, 'Type the value again, with straight quotes or none.');
  }
  if (SUMMARY.test(value) || /(\s\S+){3}/.test(value)) {
    const fix = 'List the values here, and put the sentence under scope.description.';
    return suspect(value, 'reads like a sentence, but is matched as the value of a label', fix);
  }
  if (key === 'endpoints' || !value.includes('*')) return undefined;
  const fix = 'List the values, or put a regular expression in the selector of source.metric.';
  return suspect(value, 'is matched with its *, which is a wildcard only in endpoints', fix);
}

/** Text with a space is documentation, but two words such as `Credit Card` are more likely a value. */
function proseProblem(key: string, value: unknown): Problem | undefined {
  if (typeof value !== 'string' || key === 'events') return undefined;
  if (!/^\S+ \S+$/.test(value) || SUMMARY.test(value)) return undefined;
  const fix = `To select by it, write [${value}].`;
  return suspect(value, 'has a space, so it is documentation and selects nothing', fix);
}

function suspect(value: string, cause: string, fix: string): Problem {
  return { level: 'warning', code: 'suspect_value', message: `"${value}" ${cause}`, fix };
}

/** A selector that keeps only good statuses or outcomes would give a clean budget for ever. */
export function refuseIfNeverBad(indicator: Sli['indicator'], binding: Binding): void {
  if (indicator.kind !== 'events' || indicator.classifier === undefined) return;
  const { classifier, bad } = indicator;
  const own = binding.source.metric?.matchers.find(({ label }) => label === classifier.label);
  if (own === undefined || bad.some((term) => canCount(term, classifier))) return;
  const message = `${formatMatcher(own)} leaves out every bad event, so the SLI could never fail`;
  const fix = 'Remove this matcher: the selector is for all events, and the spec sorts them.';
  binding.report(['source', 'metric'], { code: 'conflict', message, fix });
}

function canCount(term: Term, { kind, label }: Classifier): boolean {
  if (term.kind !== 'counter') return true;
  const matchers = term.selector.matchers.filter((matcher) => matcher.label === label);
  const values = namedValues(matchers) ?? (kind === 'status' ? statusesFor(matchers) : undefined);
  return values?.some((value) => matchers.every((matcher) => accepts(matcher, value))) ?? true;
}

/** The only values that can pass, where a matcher spells them out. */
function namedValues(matchers: readonly Matcher[]): string[] | undefined {
  const naming = matchers.find(
    ({ op, value }) => op === '=' || (op === '=~' && /^[\w|]+$/.test(value)),
  );
  return naming && (naming.op === '=' ? [naming.value] : naming.value.split('|'));
}

/**
 * The values that a status label may have. It holds one-digit classes only where the selector's own
 * matcher, which comes first, lets no code through: `code!~"5.."` is not saved by a possible `5`.
 */
function statusesFor(matchers: readonly Matcher[]): string[] {
  const [own] = matchers;
  const codes = Array.from({ length: 900 }, (_, i) => String(100 + i));
  const hasCodes = own === undefined || codes.some((code) => accepts(own, code));
  const words = matchers.flatMap(
    ({ value }) => value.match(/(?<=^|\|)[a-z][\w-]*(?=\||$)/gi) ?? [],
  );
  return ['', '0', '000', '-1', '4xx', '5xx', ...words, ...(hasCodes ? codes : [...'123456789'])];
}
