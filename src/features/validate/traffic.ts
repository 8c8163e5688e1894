/** Advice from an SLO's traffic: how far back it reaches, what it holds, and how thin it is. */
import type { Catalog } from '../../core/diagnose/catalog';
import { findTraffic } from '../../core/diagnose/indicator';
import { sum } from '../../core/model/collections';
import type { Diagnostic } from '../../core/model/diagnostic';
import { describeDuration, formatDuration } from '../../core/model/duration';
import {
  type Classifier,
  type MeasurableIndicator,
  type Selector,
  type Term,
  unsliced,
} from '../../core/model/indicator';
import { describeLabels, type Labels } from '../../core/model/labels';
import { denoise } from '../../core/model/numbers';
import { complement } from '../../core/model/percent';
import { periodSpan } from '../../core/model/period';
import { isPerPush, type Slo } from '../../core/model/slo';
import { listOf, plural } from '../../core/model/text';
import { ceilTo, DAY, MINUTE } from '../../core/model/time';
import { FULL_COVERAGE } from '../../core/model/timeline';
import type { Mistake } from '../../core/promql/lint';
import { accepts } from '../../core/promql/match';
import { ratioQueries } from '../../core/promql/ratio';
import { formatSelector } from '../../core/promql/selector';
import { fetchPushedCounts } from '../init';

/** An SLO that a server can count, and what that server holds. */
export interface Subject {
  readonly slo: Slo;
  readonly indicator: MeasurableIndicator;
  readonly catalog: Catalog;
}

export async function checkTraffic(subject: Subject): Promise<Diagnostic[]> {
  const { selector } = await findTraffic(subject.indicator, subject.catalog);
  const perPush = selector ? await findPerPushCounts(subject, selector) : [];
  const findings = await Promise.all([
    selector ? findShortHistory(subject, selector) : [],
    findUnlistedValues(subject),
    // Per-push counts that are read as a running total only look thin.
    perPush.length > 0 ? perPush : findLowTraffic(subject),
  ]);
  return findings.flat().map((finding) => ({ level: 'warning', ...finding }));
}

/** The period is sampled at this many instants, which costs far less than reading all of it. */
const HISTORY_SAMPLES = 120;

/** Whether the data reaches back over the period, and up to now. */
async function findShortHistory({ slo, catalog }: Subject, main: Selector): Promise<Mistake[]> {
  const presence = `count(last_over_time(${formatSelector(main)}[${formatDuration(slo.staleAfter)}]))`;
  const period = periodSpan(slo.period, catalog.at);
  const length = period.end - period.start;
  const step = Math.max(MINUTE, ceilTo(length / HISTORY_SAMPLES, MINUTE));
  const [earlier, now] = await Promise.all([
    catalog.queryRange(presence, period, step),
    catalog.query(presence),
  ]);

  const findings: Mistake[] = [];
  const known = period.end - Math.min(period.end, ...earlier.flatMap(({ times }) => times));
  if (known + step < length * FULL_COVERAGE) {
    const extent =
      known > 0 ? `about ${describeDuration(known)}` : `less than ${describeDuration(step)}`;
    // No retention is shorter than a day, and a server that has older samples did not drop these.
    const before = { start: period.start, end: period.end - known - 2 * step };
    const isNew =
      known < DAY ||
      (before.end > before.start &&
        (await catalog.queryRange('count(up)', before, step)).length > 0);
    findings.push({
      code: 'short_history',
      message: `${isNew ? 'there is' : `${main.metric} has`} ${extent} of history, and the period is ${describeDuration(length)}`,
      fix: isNew
        ? 'That is normal for new metrics. Until the period has filled, a few failures weigh heavily.'
        : 'If the server drops older data, raise its retention, or run slo check from cron: its ledger keeps the counts.',
    });
  }
  if (now.length === 0) {
    findings.push({
      code: 'stale_data',
      message: `${main.metric} has no sample in the last ${formatDuration(slo.staleAfter)}`,
      fix: 'Check that its target is scraped. For data that comes late or seldom, see --delay and source.stale_after.',
    });
  }
  return findings;
}

/** Statuses or outcomes that occur, and that the spec leaves to the default rule. */
async function findUnlistedValues({ indicator, catalog }: Subject): Promise<Mistake[]> {
  const events = unsliced(indicator);
  if (events.kind !== 'events' || events.classifier === undefined) return [];
  const { classifier, bad } = events;
  const values = await catalog.listValues(classifier.unlisted, classifier.label);
  // A spec that leaves out even 200 lists only its errors, and means the rest of 2xx to be good.
  const isMeant = (value: string): boolean =>
    values.includes('200') && value.startsWith('2') && !isBad(value, classifier, bad);
  const described = values
    .filter((value) => !isMeant(value))
    .map((value) => `${value} (counted as ${isBad(value, classifier, bad) ? 'bad' : 'good'})`)
    .sort();
  if (described.length === 0) return [];
  const message = `traffic has ${classifier.label} values that the spec does not list: ${listOf(described, 10)}`;
  const fix = 'List each as success, error or excluded.';
  return [{ code: `unlisted_${classifier.kind}`, message, fix }];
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

/** Where each run pushes its own counts to a Pushgateway, the spec has to say so. */
async function findPerPushCounts(subject: Subject, selector: Selector): Promise<Mistake[]> {
  const { indicator, catalog } = subject;
  const isOfCounters =
    indicator.kind === 'events' && indicator.total.every(({ kind }) => kind === 'counter');
  if (!isOfCounters || isPerPush(indicator)) return [];
  if ((await fetchPushedCounts(selector, catalog)) !== 'per_push') return [];
  const message = `${selector.metric} is on a Pushgateway and falls or stays the same from one push to the next, so each push seems to hold one run's own counts`;
  const fix =
    'Add counts: per_push under source. Read as a running total, these counts lose events.';
  return [{ code: 'per_push_counts', message, fix }];
}

/** Whether traffic is so thin that a single failure would fire a critical alert. */
async function findLowTraffic({ slo, catalog }: Subject): Promise<Mistake[]> {
  const { alerts, minimumEvents, target, indicator } = slo;
  for (const rule of alerts) {
    if (rule.severity !== 'critical' || rule.kind === 'immediate') continue;
    const ratio = rule.threshold * (rule.kind === 'burn_rate' ? complement(target) : 1);
    const enough = Math.floor(denoise(1 / ratio)) + 1;
    if (minimumEvents >= enough) continue;
    const thin = (await fetchQuietCounts(slo, rule.window, catalog)).find(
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
    return [{ code: 'low_traffic', message, fix }];
  }
  return [];
}

/** For each group, the lower quartile of events among the last day's windows that had any. */
async function fetchQuietCounts(
  slo: Slo,
  window: number,
  catalog: Catalog,
): Promise<{ labels: Labels; count: number }[]> {
  if ('every' in slo.indicator) {
    return [{ labels: {}, count: Math.ceil(window / slo.indicator.every) }];
  }
  const query = ratioQueries(slo, window)?.counts?.total;
  if (query === undefined) return [];
  const day = { start: catalog.at - DAY, end: catalog.at };
  // Windows overlap, or a job that runs on the hour could fall between any two.
  const series = await catalog.queryRange(query, day, Math.max(5 * MINUTE, Math.floor(window / 2)));
  return series.flatMap(({ labels, values }) => {
    const busy = values.filter((value) => value > 0).sort((a, b) => a - b);
    const quiet = busy[Math.floor(busy.length / 4)];
    return quiet === undefined ? [] : [{ labels, count: Math.max(1, Math.round(quiet)) }];
  });
}
