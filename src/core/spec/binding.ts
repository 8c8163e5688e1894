import * as z from 'zod';
import { type KeyPath, optional, parsed, type Problem, word } from '../document/fields';
import type { Matcher, MeasurableIndicator, Selector } from '../model/indicator';
import type { CompositeIndicator, Slo } from '../model/slo';
import { type EventCount, parseTerms } from '../promql/parse';
import { narrowed, oneOf, opposite } from '../promql/selector';
import { counterKeys, dataKeys, type SpecDefaults } from './defaults';
import { block, isAnyOf, isSentence } from './prose';
import { endpointMatcher, RESERVED_SCOPE_KEYS, type Scope } from './scope';
import { inQuery, query, selector } from './values';

const eventCount = parsed<EventCount>((input) => {
  const count = parseTerms(input);
  return 'problem' in count ? inQuery(count.problem, input) : count;
}, 'invalid_promql');

const counter = {
  metric: optional(selector, 'The series to read, such as requests_total{job="shop"}.'),
  ...counterKeys,
};

export const sourceKeys = {
  ...counter,
  good: optional(eventCount, 'Good events: a counter selector, or PromQL with {{window}}.'),
  bad: optional(eventCount, 'Bad events: a counter selector, or PromQL with {{window}}.'),
  total: optional(eventCount, 'All events: a counter selector, or PromQL with {{window}}.'),
  success_ratio: optional(query, 'A ready share of good events, from 0 to 1.'),
  error_ratio: optional(query, 'A ready share of bad events, from 0 to 1.'),
  jobs: optional(
    z.union([block(counter), selector.transform((metric) => ({ metric }))]),
    'The counter of job runs, for job_completion_rate.',
  ),
  ...dataKeys,
  datasource: optional(word, 'A datasource of slo.config.yaml.'),
};

export type Source = z.output<z.ZodObject<typeof sourceKeys>>;

/** Records a problem at a path that starts from the top of the spec. */
export type Report = (path: KeyPath, problem: Problem) => undefined;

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

interface ScopeFilter {
  readonly key: string;
  readonly values: readonly string[];
  readonly matcher: Matcher;
  readonly statement: string;
}

export function filtersOf(binding: Binding): ScopeFilter[] {
  return Object.entries(binding.scope).flatMap(([key, value]) => {
    // `events` names a counter and a sentence is prose. Neither selects, unless it is bound to a label.
    const isProse = key === 'events' || (isSentence(value) && !RESERVED_SCOPE_KEYS.includes(key));
    if (value === undefined || (isProse && !boundLabel(binding, key))) return [];
    const label = labelOf(binding, key);
    const filter = (isKept: boolean, values: string[] = []): ScopeFilter[] => {
      if (values.length === 0) return [];
      const matcher = (key === 'endpoints' ? endpointMatcher : oneOf)(label, values);
      const statement = isAnyOf(label, values, isKept ? 'is' : 'is not');
      return [{ key, values, statement, matcher: isKept ? matcher : opposite(matcher) }];
    };
    const isList = typeof value === 'string' || Array.isArray(value);
    if (isList) return filter(key !== 'excludes', [value].flat());
    return [...filter(true, value.include), ...filter(false, value.exclude)];
  });
}

export function inScope(selector: Selector, binding: Binding): Selector {
  return narrowed(selector, ...filtersOf(binding).map(({ matcher }) => matcher));
}

/** By the keys of the config's `defaults.source.metrics`. */
const DEFAULT_METRICS = {
  http_status: 'http_requests_total',
  latency: 'http_request_duration_seconds',
  records: 'batch_records_total',
  jobs: 'batch_jobs_total',
};

/** The series that a kind reads, within the scope. */
export function boundMetric(binding: Binding, kind: keyof typeof DEFAULT_METRICS): Selector {
  const usual = binding.defaults.metrics?.[kind] ?? { metric: DEFAULT_METRICS[kind], matchers: [] };
  return inScope(binding.source.metric ?? usual, binding);
}

/** Adding matchers to every selector of a user's query could break its joins. */
export function refuseScope(binding: Binding, what: string): void {
  for (const key of new Set(filtersOf(binding).map((filter) => filter.key))) {
    const message = `scope.${key} cannot narrow ${what}`;
    const fix = 'Put the matcher where the series are selected, and remove this key.';
    binding.report(['scope', key], { code: 'conflict', message, fix, onKey: true });
  }
}

/** A composite whose members are still ids, since they may be in files not read yet. */
export interface PendingComposite {
  readonly kind: 'pending';
  readonly method: CompositeIndicator['method'];
  readonly members: readonly { readonly slo: string; readonly weight: number }[];
}

/** An SLO, except that the members of a composite are not looked up yet. */
export type UnlinkedSlo = Omit<Slo, 'indicator'> & Pick<Sli, 'indicator'>;

/** What a kind of SLI makes of its keys. Targets, periods and alerts are the same for all kinds. */
export interface Sli {
  readonly indicator: MeasurableIndicator | PendingComposite;
  /** In plain words, for `explain`. */
  readonly good: string;
  readonly bad: string;
  readonly excluded?: string;
  /** Marks a second result of the spec, and ends its id. */
  readonly aspect?: 'jobs' | 'apdex';
  readonly groupBy?: readonly string[];
  /** The default `stale_after` is at least this, since such data has pauses. */
  readonly minStaleAfter?: number;
}
