import type * as z from 'zod';
import { choice, exactlyOne, optional, parsed, parseNumber } from '../../document/fields';
import type { Parsed } from '../../model/diagnostic';
import { formatDuration, parseDuration } from '../../model/duration';
import { type Comparison, type Selector, WINDOW } from '../../model/indicator';
import { denoise } from '../../model/numbers';
import { parsePercent } from '../../model/percent';
import { HOUR, MINUTE } from '../../model/time';
import { selectorsIn } from '../../promql/parse';
import { byClause, formatSelector } from '../../promql/selector';
import { type Binding, boundMetric, inScope, type Sli } from '../binding';
import { block } from '../prose';
import { lookback, parseWindow, query } from '../values';
import { gaugeIn } from './counts';
import { boundHistogram, histogramKeys, perSecondOf } from './latency';

const SHORTEST_SLICE = 10;
const RATE_UNITS = { per_second: 1, per_minute: MINUTE, per_hour: HOUR };
const OPERATORS: Readonly<Record<string, Comparison['op']>> = {
  ...{ '<': '<', '<=': '<=', '≤': '<=', '>': '>', '>=': '>=', '≥': '>=' },
  ...{ '=': '==', '==': '==', '!=': '!=', '≠': '!=' },
};

/** `amount` is the value as it was written. A time is in seconds, whatever unit the query gives. */
function parseGoodWhen(input: string): Parsed<Comparison & { amount: string; isTime: boolean }> {
  const [, sign = '', amount = ''] = /^([<>=!≤≥≠]*)(.*)$/s.exec(input.trim()) ?? [];
  const op = OPERATORS[sign];
  if (op === undefined) {
    const fix = 'Write it in quotes, like "< 100", ">= 99%", "<= 2.5s" or "== 1".';
    return { problem: { message: `"${input}" is not a comparison`, fix } };
  }
  const seconds = parseDuration(amount);
  if (seconds !== undefined) return { value: { op, value: seconds, isTime: true, amount } };
  const number = amount.includes('%') ? parsePercent(amount) : parseNumber(amount.trim());
  if ('problem' in number) return number;
  return { value: { op, value: number.value, isTime: false, amount } };
}

function parsePercentile(input: string): Parsed<number> {
  const written = input.trim().replace(/^p|th$/gi, '');
  const share = parsePercent(written, /^0?[.,]\d+$/.test(written) ? 'fraction' : 'percent');
  if ('value' in share && share.value > 0 && share.value < 1) return share;
  return { problem: { message: `"${input}" is not a percentile`, fix: 'Write it like p95.' } };
}

export const timeSlicesSchema = block({
  query: optional(query, 'PromQL for the value to judge. {{window}} is one slice.'),
  percentile: optional(
    parsed(parsePercentile),
    'Judge this percentile, such as p95, of the histogram in source.metric.',
  ),
  throughput: optional(
    choice(['per_second', 'per_minute', 'per_hour']),
    'Judge the rate of the counter in source.metric.',
  ),
  every: optional(
    parsed((input) => parseWindow(input, SHORTEST_SLICE), 'invalid_duration'),
    'The length of a slice. Default: 5m.',
  ),
  good_when: parsed(parseGoodWhen).describe('A comparison in quotes, such as "< 100".'),
  ...histogramKeys,
}).check(
  (context) => void exactlyOne(context.value, ['query', 'percentile', 'throughput'], context),
);

type TimeSlices = z.output<typeof timeSlicesSchema>;

/** Each slice of time is one event: good when a value meets a condition at its end. */
export function byTimeSlices(keys: TimeSlices, binding: Binding): Sli {
  const { every = 5 * MINUTE, good_when: condition } = keys;
  const judged = queryOf(keys, binding);
  const scale = condition.isTime ? perSecondOf(selectorsIn(judged)[0]?.metric ?? '', keys.unit) : 1;
  const goodWhen = { op: condition.op, value: denoise(condition.value * scale) };
  return {
    indicator: { kind: 'time_slices', query: judged, every, goodWhen },
    good: `each ${formatDuration(every)} at whose end ${subjectOf(keys, judged)} is ${goodWhen.op} ${condition.amount.trim()}`,
    bad: 'any other slice that has a value',
    excluded: 'slices without a value, which lower the coverage',
    minStaleAfter: 2 * every,
  };
}

function subjectOf({ percentile, throughput }: TimeSlices, query: string): string {
  const [selector] = selectorsIn(query);
  const source = selector ? formatSelector(selector) : query;
  if (percentile !== undefined) return `p${denoise(percentile * 100)} of ${source}`;
  return throughput ? `the rate ${throughput.replace('_', ' ')} of ${source}` : query;
}

function queryOf(keys: TimeSlices, binding: Binding): string {
  const { query: written = '', percentile, throughput } = keys;
  const rate = (selector: Selector, ...labels: string[]): string =>
    `sum${byClause([...labels, ...binding.groupBy])}(rate(${formatSelector(selector)}[${WINDOW}]))`;
  if (percentile !== undefined) {
    const { selector, native } = boundHistogram(keys, binding);
    const buckets = { ...selector, metric: `${selector.metric}_bucket` };
    // The quantile of no observations is NaN, which the comparison leaves out.
    return `histogram_quantile(${percentile}, ${native ? rate(selector) : rate(buckets, 'le')}) >= 0`;
  }
  if (throughput !== undefined) {
    const perSecond = rate(boundMetric(binding, 'http_status'));
    return throughput === 'per_second' ? perSecond : `${RATE_UNITS[throughput]} * ${perSecond}`;
  }
  if (binding.source.metric !== undefined) {
    const message = 'source.metric is not read, because time_slices has a query of its own';
    binding.report(['source', 'metric'], { code: 'conflict', message, fix: 'Remove one of them.' });
  }
  return gaugeIn(written, ['success_definition', 'time_slices', 'query'], binding) ?? written;
}

export const freshnessSchema = block({
  max_age: lookback.describe('How long ago the last success may be.'),
  series: optional(
    choice(['all', 'any']),
    'Whether all series must be fresh (the default), or any, as with replicas that take turns.',
  ),
  every: optional(lookback, 'How often the age is judged. Default: 1m.'),
  unit: optional(histogramKeys.unit, "The timestamp's unit. Default: by its name, else seconds."),
});

/** Time slices over the age of a gauge that holds the Unix time of the last success. */
export function byFreshness(keys: z.output<typeof freshnessSchema>, binding: Binding): Sli {
  const { max_age: maxAge, series = 'all', every = MINUTE } = keys;
  if (binding.source.metric === undefined) {
    const message = 'freshness needs a gauge that holds the time of the last success';
    const fix = 'Name it in source.metric, such as backup_last_success_timestamp_seconds.';
    binding.report(['success_definition', 'freshness'], { code: 'missing_key', message, fix });
  }
  const gauge = inScope(binding.source.metric ?? { metric: '', matchers: [] }, binding);
  const perSecond = perSecondOf(gauge.metric, keys.unit);
  const latest = `${series === 'all' ? 'min' : 'max'}${byClause(binding.groupBy)}(${formatSelector(gauge)})`;
  // Milliseconds that are read as seconds lie in the future. Without abs() they would always pass.
  const query = `abs(time() - ${latest}${perSecond === 1 ? '' : ` / ${perSecond}`})`;
  return {
    indicator: { kind: 'time_slices', query, every, goodWhen: { op: '<=', value: maxAge } },
    good: `each ${formatDuration(every)} at whose end the last success of ${series === 'all' ? 'every' : 'some'} series is at most ${formatDuration(maxAge)} old`,
    bad: 'any other slice that has a timestamp, even one of 0',
    excluded: 'slices without a timestamp, which lower the coverage',
    minStaleAfter: 2 * every,
  };
}
