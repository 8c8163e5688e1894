import * as z from 'zod';
import { type KeyPath, optional, parsed, type Problem, word } from '../document/fields';
import type { Selector } from '../model/indicator';
import { type EventCount, parseTerms } from '../promql/parse';
import { narrowed } from '../promql/selector';
import type { SpecDefaults } from './defaults';
import { block } from './prose';
import { type Scope, type ScopeFilter, scopeFilters } from './scope';
import {
  counts,
  inQuery,
  labelBindings,
  lookback,
  outcomes,
  query,
  selector,
  whenAbsent,
  whenDown,
} from './values';

const eventCount = parsed<EventCount>((input) => {
  const count = parseTerms(input);
  return 'problem' in count ? inQuery(count.problem, input) : count;
}, 'invalid_promql').optional();

const counter = {
  metric: optional(selector, 'The series to read, such as requests_total{job="shop"}.'),
  labels: optional(
    labelBindings,
    'The label behind each key of the spec, such as http_status: code.',
  ),
  outcomes: optional(outcomes, 'The values of the outcome label, by what they mean.'),
};

export const sourceSchema = block({
  ...counter,
  good: eventCount.describe('Good events: a counter selector, or PromQL with {{window}}.'),
  bad: eventCount.describe('Bad events: a counter selector, or PromQL with {{window}}.'),
  total: eventCount.describe('All events: a counter selector, or PromQL with {{window}}.'),
  success_ratio: optional(query, 'A ready share of good events, from 0 to 1.'),
  error_ratio: optional(query, 'A ready share of bad events, from 0 to 1.'),
  jobs: optional(
    z.union([block(counter), selector.transform((metric) => ({ metric }))]),
    'The counter of job runs, for job_completion_rate.',
  ),
  stale_after: optional(lookback, 'Data older than this gives no_data. Default: 15m.'),
  counts: optional(
    counts,
    "per_push when each push holds one run's own counts. Default: cumulative.",
  ),
  when_down: optional(
    whenDown,
    'bad charges the time with every target down. Default: bad for requests and latency, else ignore.',
  ),
  when_absent: optional(
    whenAbsent,
    'What it means that there is no target at all. Default: no_data.',
  ),
  datasource: optional(word, 'A datasource of slo.config.yaml.'),
});

export type Source = z.output<typeof sourceSchema>;

/** Records a problem at a path that starts from the top of the spec. */
export type Report = (path: KeyPath, problem: Problem) => void;

/** How a spec is tied to metrics: its own `source` over the config's defaults over ours. */
export interface Binding {
  readonly source: Source;
  readonly defaults: NonNullable<SpecDefaults['source']>;
  readonly scope: Scope;
  readonly groupBy: readonly string[];
  readonly report: Report;
}

export const DEFAULT_LABELS = new Map([
  ['http_status', 'status_code'],
  ['outcome', 'outcome'],
  ['endpoints', 'handler'],
  ['traffic_sources', 'source'],
  ['excludes', 'source'],
  ['payment_types', 'payment_type'],
  ['pipelines', 'pipeline'],
]);

/** Any of these binds the label that holds the outcome. */
export const OUTCOME_KEYS = ['outcome', 'outcomes', 'at_record_level'];

/** The label that `source.labels` or the config gives to a key of the spec. */
export function boundLabel({ source, defaults }: Binding, key: string): string | undefined {
  const spellings = key === 'outcome' ? OUTCOME_KEYS : [key];
  const entries = [source.labels, defaults.labels].flatMap((all) => Object.entries(all ?? {}));
  return entries.find(([bound]) => spellings.includes(bound))?.[1];
}

export function labelOf(binding: Binding, key: string): string {
  return boundLabel(binding, key) ?? DEFAULT_LABELS.get(key) ?? singular(key);
}

function singular(key: string): string {
  if (/(ss|is|status|alias|series)$/.test(key)) return key;
  if (/(ss|x|sh|[tnr]ch|status|alias)es$/.test(key)) return key.slice(0, -2);
  return key.replace(/ies$/, 'y').replace(/(?<=.)s$/, '');
}

export function filtersOf(binding: Binding): ScopeFilter[] {
  return scopeFilters(binding.scope, {
    labelOf: (key) => labelOf(binding, key),
    isBound: (key) => boundLabel(binding, key) !== undefined,
  });
}

export function inScope(selector: Selector, binding: Binding): Selector {
  return narrowed(selector, ...filtersOf(binding).map(({ matcher }) => matcher));
}

/** The series that a kind reads, within the scope. */
export function boundMetric(
  binding: Binding,
  fallback: Selector | undefined,
  name: string,
): Selector {
  return inScope(binding.source.metric ?? fallback ?? { metric: name, matchers: [] }, binding);
}

/** Adding matchers to every selector of a user's query could break its joins. */
export function refuseScope(binding: Binding, what: string): void {
  for (const key of new Set(filtersOf(binding).map((filter) => filter.key))) {
    const message = `scope.${key} cannot narrow ${what}`;
    const fix = 'Put the matcher where the series are selected, and remove this key.';
    binding.report(['scope', key], { code: 'conflict', message, fix, onKey: true });
  }
}
