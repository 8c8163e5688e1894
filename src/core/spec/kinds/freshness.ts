import type * as z from 'zod';
import { choice, optional } from '../../document/fields';
import { formatDuration } from '../../model/duration';
import { MINUTE } from '../../model/time';
import { byClause, formatSelector } from '../../promql/selector';
import { type Binding, boundMetric } from '../binding';
import { block } from '../prose';
import { lookback } from '../values';
import { histogramKeys, perSecondOf } from './histogram';
import type { Sli } from './sli';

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
  const gauge = boundMetric(binding, undefined, 'last_success_timestamp_seconds');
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
