import { sum } from '../../model/collections';
import { formatDuration } from '../../model/duration';
import type { Classifier, Term } from '../../model/indicator';
import { describeLabels, type Labels } from '../../model/labels';
import { denoise } from '../../model/numbers';
import { complement } from '../../model/percent';
import type { BurnRateRule, ErrorRateRule } from '../../model/slo';
import { listOf, plural } from '../../model/text';
import { DAY, MINUTE } from '../../model/time';
import { countQuery } from '../../promql/build';
import { accepts } from '../../promql/match';
import type { Finding, Subject } from './subject';

/** Statuses or outcomes that occur, and that the spec leaves to the default rule. */
export async function unlistedFindings({ events, catalog }: Subject): Promise<Finding[]> {
  if (events?.classifier === undefined) return [];
  const { classifier, bad } = events;
  const values = await catalog.values(classifier.unlisted, classifier.label);
  // A spec that leaves out even 200 lists only its errors, and means the rest of 2xx to be good.
  const isMeant = (value: string): boolean =>
    values.includes('200') && value.startsWith('2') && !isBad(value, classifier, bad);
  const fates = values
    .filter((value) => !isMeant(value))
    .map((value) => `${value} (counted as ${isBad(value, classifier, bad) ? 'bad' : 'good'})`)
    .sort();
  if (fates.length === 0) return [];
  return [
    {
      level: 'warning',
      code: `unlisted_${classifier.kind}`,
      message: `traffic has ${classifier.label} values that the spec does not list: ${listOf(fates, 10)}`,
      fix: 'List each as success, error or excluded.',
    },
  ];
}

function isBad(value: string, { label, unlisted }: Classifier, bad: readonly Term[]): boolean {
  const counting = bad.filter(
    (term) =>
      term.kind === 'counter' &&
      term.selector.metric === unlisted.metric &&
      term.selector.matchers.every((matcher) => matcher.label !== label || accepts(matcher, value)),
  );
  return sum(counting.map(({ weight }) => weight)) > 0;
}

/** Whether traffic is so thin that a single failure would fire a critical alert. */
export async function lowTrafficFindings(subject: Subject): Promise<Finding[]> {
  const { alerts, minimumEvents, target, indicator } = subject.slo;
  const rules = alerts.filter(
    (rule): rule is BurnRateRule | ErrorRateRule =>
      rule.severity === 'critical' && rule.kind !== 'immediate',
  );
  for (const rule of rules) {
    const ratio = rule.threshold * (rule.kind === 'burn_rate' ? complement(target) : 1);
    const enough = Math.floor(denoise(1 / ratio)) + 1;
    if (minimumEvents >= enough) continue;
    const thin = (await quietCounts(subject, rule.window)).find(
      ({ count }) => count < enough && count >= minimumEvents,
    );
    if (thin === undefined) continue;
    const isSliced = 'every' in indicator;
    const group = Object.keys(thin.labels).length > 0 ? ` for ${describeLabels(thin.labels)}` : '';
    const held = `${isSliced ? '' : 'at quiet times '}the ${formatDuration(rule.window)} window holds ${plural(thin.count, isSliced ? 'slice' : 'event')}`;
    const fix = isSliced
      ? 'Use shorter slices, or a longer window.'
      : `Set minimum_request_count to ${enough}, or use a longer window.`;
    const message = `one failure alone would page${group}: ${held}`;
    return [{ level: 'warning', code: 'low_traffic', message, fix }];
  }
  return [];
}

/** For each group, the lower quartile of events among the last day's windows that had any. */
async function quietCounts(
  { slo, events, catalog }: Subject,
  window: number,
): Promise<{ labels: Labels; count: number }[]> {
  if ('every' in slo.indicator) {
    return [{ labels: {}, count: Math.ceil(window / slo.indicator.every) }];
  }
  if (events === undefined) return [];
  const query = countQuery(events.total, slo.groupBy, window);
  const day = { start: catalog.at - DAY, end: catalog.at };
  // Windows overlap, or a job that runs on the hour could fall between any two.
  const series = await catalog.queryRange(query, day, Math.max(5 * MINUTE, Math.floor(window / 2)));
  return series.flatMap(({ labels, values }) => {
    const busy = values.filter((value) => value > 0).sort((a, b) => a - b);
    const quiet = busy[Math.floor(busy.length / 4)];
    return quiet === undefined ? [] : [{ labels, count: Math.max(1, Math.round(quiet)) }];
  });
}
