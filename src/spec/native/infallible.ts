import type { Classifier, Matcher, Term } from '../../model/indicator';
import { accepts } from '../../promql/match';
import { formatMatcher } from '../../promql/selector';
import type { Measure } from '../kinds/measure';
import type { Binding } from './binding';

/** A selector that keeps only good statuses or outcomes would give a clean budget for ever. */
export function refuseInfallible(indicator: Measure['indicator'], binding: Binding): void {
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
  const values = namedValues(matchers) ?? (kind === 'status' ? everyStatus() : undefined);
  return values?.some((value) => matchers.every((matcher) => accepts(matcher, value))) ?? true;
}

/** The only values that can pass, where a matcher spells them out. */
function namedValues(matchers: readonly Matcher[]): string[] | undefined {
  const naming = matchers.find(
    ({ op, value }) => op === '=' || (op === '=~' && /^[\w|]+$/.test(value)),
  );
  return naming && (naming.op === '=' ? [naming.value] : naming.value.split('|'));
}

function everyStatus(): string[] {
  return ['', '000', '4xx', '5xx', ...Array.from({ length: 1000 }, (_, code) => String(code))];
}
