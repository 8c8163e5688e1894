import { uniqueBy } from '../../model/collections';
import type { Labels } from '../../model/labels';
import { denoise } from '../../model/numbers';
import { type CheckReport, type Result, STATUSES } from '../../model/result';
import { HOUR } from '../../model/time';
import { exportedLabels, type Family, renderFamilies, type Sample } from '../exposition';
import { describeRule } from '../results';

const OWN_LABELS = ['slo', 'status', 'window', 'kind', 'severity', 'rule', 'category'];

type Gauge = readonly [
  name: string,
  help: string,
  read: (result: Result) => number | null | Sample[],
];

const GAUGES: readonly Gauge[] = [
  [
    'slo_status',
    '1 for the status that the result has, 0 for the others.',
    (result) =>
      STATUSES.map((status) => ({ labels: { status }, value: +(status === result.status) })),
  ],
  ['slo_target_ratio', 'The objective.', ({ target }) => target],
  ['slo_sli_ratio', 'The share of good events in the period.', ({ sli }) => sli],
  ['slo_period_events', 'Events that count in the period.', ({ total }) => total],
  ['slo_period_bad_events', 'Bad events in the period.', ({ bad }) => bad],
  ['slo_period_coverage_ratio', 'The share of the period with data.', (r) => r.period.coverage],
  [
    'slo_budget_remaining_ratio',
    'The share of the error budget that is left; negative when overspent.',
    ({ budget }) => budget.remaining,
  ],
  [
    'slo_budget_exhaustion_seconds',
    'Time until the budget is spent at the burn rate of the last hour.',
    ({ budget: { hoursToExhaustion: hours } }) => (hours === null ? null : denoise(hours * HOUR)),
  ],
  [
    'slo_category_budget_remaining_ratio',
    "The share of an error category's budget that is left.",
    ({ categories = [] }) =>
      categories.map(({ name, remaining }) => ({ labels: { category: name }, value: remaining })),
  ],
  [
    'slo_burn_rate',
    'The error ratio over a window, as a multiple of what the objective allows.',
    ({ windows }) =>
      windows.map(({ window, burnRate }) => ({ labels: { window }, value: burnRate })),
  ],
  [
    'slo_alert_firing',
    '1 while an alert rule fires. Absent when the result is an error.',
    ({ alerts, status }) =>
      alerts.map((alert) => {
        const { kind, severity, window, firing } = alert;
        const labels = { kind, severity, window, rule: describeRule(alert) };
        return { labels, value: status === 'error' ? null : +firing };
      }),
  ],
];

export function renderPrometheus({ results, evaluatedAt }: CheckReport): string {
  const labelled = results.map((result) => ({ result, own: identityOf(result) }));
  const gauges = GAUGES.map(([name, help, read]): Family => {
    const samples = labelled.flatMap(({ result, own }) => {
      const reading = read(result);
      if (!Array.isArray(reading)) return { labels: own, value: reading };
      return reading.map(({ labels, value }) => ({ labels: { ...own, ...labels }, value }));
    });
    return { name, help, samples };
  });
  const slos = uniqueBy(results, ({ id }) => id);
  const time = Date.parse(evaluatedAt) / 1000;
  return renderFamilies([
    { name: 'slo_info', help: 'The name, period and labels of an SLO.', samples: slos.map(infoOf) },
    ...gauges,
    {
      name: 'slo_evaluated_timestamp_seconds',
      help: 'The instant that was judged.',
      samples: slos.map(({ id }) => ({ labels: { slo: id }, value: time })),
    },
  ]);
}

function identityOf({ id, group }: Result): Labels {
  return { slo: id, ...exportedLabels(group, OWN_LABELS) };
}

function infoOf({ id, name, period, labels }: Result): Sample {
  const own = { slo: id, name, period: period.description };
  return { labels: { ...own, ...exportedLabels(labels, Object.keys(own)) }, value: 1 };
}
