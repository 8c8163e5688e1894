import { isMapping } from '../../document/fields';
import { groupBy } from '../../model/collections';
import type { Counting, Passage } from '../../model/slo';
import { formatSelector } from '../../promql/selector';
import { type Binding, filtersOf, type Sli } from '../binding';
import { isProseKey } from '../prose';
import type { Condition, Conditions } from './conditions';

/** The keys that hold prose, and its heading. Prose anywhere else is headed by its path. */
const HEADINGS = new Map(
  Object.entries({
    'success_definition.description': 'Definition',
    'success_definition.success_criteria': 'Success criteria',
    'success_definition.error_criteria': 'Error criteria',
    'success_definition.excluded_from_denominator': 'Left out of the count',
    'success_definition.at_record_level': 'Records',
    'success_definition.at_job_level': 'Jobs',
    'success_definition.additional_error_conditions': 'Other errors',
    'semantic_validation.description': 'Semantic checks',
    'semantic_validation.checks': 'Semantic checks',
    rationale: 'Rationale',
    'success_definition.rationale': 'Rationale',
    'target.rationale': 'Rationale',
    'targets.rationale': 'Rationale',
    'alerting.immediate_alerts': 'Immediate alerts',
    'alerting.burn_rate_alerts.name': 'About alerting.burn_rate_alerts',
    'alerting.rate_based.name': 'About alerting.rate_based',
    retry_policy: 'Retry policy',
    error_categorization: 'Error categories',
    reporting: 'Reporting',
  }),
);

/** Under these, a key called `description` is a label or an annotation. */
const NAMED_BY_USER = ['labels', 'annotations'];

/** All the prose of a spec, read from the document so that none can be lost on the way. */
export function proseOf(written: unknown): Passage[] {
  const passages = groupBy(passagesIn(written, ''), ({ heading }) => heading);
  return Array.from(passages, ([heading, same]) => ({
    heading,
    lines: same.flatMap(({ lines }) => lines),
  })).filter(({ lines }) => lines.length > 0);
}

function passagesIn(value: unknown, path: string): Passage[] {
  if (Array.isArray(value)) return value.flatMap((item) => passagesIn(item, path));
  if (!isMapping(value)) return [];
  return Object.entries(value).flatMap(([key, inner]) => {
    const innerPath = path === '' ? key : `${path}.${key}`;
    if (key.startsWith('x-') || innerPath === 'description' || NAMED_BY_USER.includes(key))
      return [];
    const heading = HEADINGS.get(innerPath) ?? (isProseKey(key) ? `About ${path}` : undefined);
    return heading ? [{ heading, lines: linesOf(inner) }] : passagesIn(inner, innerPath);
  });
}

function linesOf(value: unknown): string[] {
  if (value === undefined || value === null) return [];
  if (Array.isArray(value)) return value.map(itemLine).filter(Boolean);
  if (!isMapping(value)) return [String(value).trim().split(/\s+/).join(' ')].filter(Boolean);
  return Object.entries(value).flatMap(([key, inner]) => {
    if (key.startsWith('x-')) return [];
    const [name, lines] = [key.replaceAll('_', ' '), linesOf(inner)];
    const isWords = lines.every((line) => !line.includes(' '));
    return isWords ? [`${name}: ${lines.join(', ')}`] : lines.map((line) => `${name}: ${line}`);
  });
}

/** `Amounts agree (rule: a == b; metric: m)`. */
function itemLine(item: unknown): string {
  const [first = '', ...rest] = linesOf(item);
  const title = isMapping(item) ? first.replace(/^(name|condition): /, '') : first;
  return rest.length > 0 ? `${title} (${rest.join('; ')})` : title;
}

/** Plain statements of what a SLI counts. */
export function countingOf(
  sli: Sli,
  { errors, checks, disabled }: Conditions,
  binding: Binding,
): Counting {
  const measured = (conditions: readonly Condition[], effect: string): string[] =>
    conditions.flatMap(({ condition, selector }) =>
      selector ? [`${condition}: ${formatSelector(selector)}, ${effect}`] : [],
    );
  const bad = [
    sli.bad,
    ...measured(errors, 'which also adds to the total'),
    ...measured(checks, 'which the total already holds'),
  ];
  const excluded = [
    ...(sli.excluded ? [sli.excluded] : []),
    ...(disabled.length > 0 ? ['the semantic checks, which are not enabled'] : []),
  ];
  return { good: [sli.good], bad, excluded, scope: scopeLines(binding) };
}

function scopeLines(binding: Binding): string[] {
  const filters = filtersOf(binding);
  const filtering = new Set(filters.map(({ key }) => key));
  const prose = Object.entries(binding.scope).filter(([key]) => !filtering.has(key));
  return [...filters.map(({ statement }) => statement), ...linesOf(Object.fromEntries(prose))];
}
