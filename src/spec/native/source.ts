import * as z from 'zod';
import { type EventCount, parseTerms } from '../../promql/parse';
import {
  counts,
  inQuery,
  labelBindings,
  outcomes,
  query,
  selector,
  whenDown,
} from '../binding-fields';
import { optional, parsed, word } from '../fields';
import { lookback } from '../time-fields';
import { block } from './prose';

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
  when_down: optional(whenDown, 'bad charges the time with every target down. Default: ignore.'),
  datasource: optional(word, 'A datasource of slo.config.yaml.'),
});

export type Source = z.output<typeof sourceSchema>;
