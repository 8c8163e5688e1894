import { uniqueBy } from '../../model/collections';
import type { Labels } from '../../model/labels';
import { denoise } from '../../model/numbers';
import { type CheckReport, type Result, STATUSES } from '../../model/result';
import { HOUR, secondsOf } from '../../model/time';
import { exportedLabels, type Family, renderFamilies, type Sample } from '../exposition';
import { describeRule } from '../results';

const OWN_LABELS = ['slo', 'status', 'window', 'kind', 'severity', 'rule', 'category'];

interface Gauge {
  readonly name: string;
  readonly help: string;
  /** One value, or several with labels that tell them apart. */
  readonly read: (result: Result) => number | null | Sample[];
}

const GAUGES: readonly Gauge[] = [
  {
    name: 'slo_status',
    help: '1 for the status that the result has, 0 for the others.',
    read: (result) =>
      STATUSES.map((status) => ({ labels: { status }, value: +(status === result.status) })),
  },
  { name: 'slo_target_ratio', help: 'The objective.', read: ({ target }) => target },
  {
    name: 'slo_sli_ratio',
    help: 'The share of good events in the period.',
    read: ({ sli }) => sli,
  },
  {
    name: 'slo_period_events',
    help: 'Events that count in the period.',
    read: ({ total }) => total,
  },
  { name: 'slo_period_bad_events', help: 'Bad events in the period.', read: ({ bad }) => bad },
  {
    name: 'slo_period_coverage_ratio',
    help: 'The share of the period with data.',
    read: (r) => r.period.coverage,
  },
  {
    name: 'slo_budget_remaining_ratio',
    help: 'The share of the error budget that is left; negative when overspent.',
    read: ({ budget }) => budget.remaining,
  },
  {
    name: 'slo_budget_exhaustion_seconds',
    help: 'Time until the budget is spent at the burn rate of the last hour.',
    read: ({ budget: { hoursToExhaustion: hours } }) =>
      hours === null ? null : denoise(hours * HOUR),
  },
  {
    name: 'slo_category_budget_remaining_ratio',
    help: "The share of an error category's budget that is left.",
    read: ({ categories = [] }) =>
      categories.map(({ name, remaining }) => ({ labels: { category: name }, value: remaining })),
  },
  {
    name: 'slo_burn_rate',
    help: 'The error ratio over a window, as a multiple of what the objective allows.',
    read: ({ windows }) =>
      windows.map(({ window, burnRate }) => ({ labels: { window }, value: burnRate })),
  },
  {
    name: 'slo_alert_firing',
    help: '1 while an alert rule fires. Absent when the result is an error.',
    read: ({ alerts, status }) =>
      alerts.map((alert) => {
        const { kind, severity, window, firing } = alert;
        const labels = { kind, severity, window, rule: describeRule(alert) };
        return { labels, value: status === 'error' ? null : +firing };
      }),
  },
];

export function renderPrometheus({ results, evaluatedAt }: CheckReport): string {
  const labelled = results.map((result) => ({ result, own: identityOf(result) }));
  const gauges = GAUGES.map(({ name, help, read }): Family => {
    const samples = labelled.flatMap(({ result, own }) => {
      const reading = read(result);
      if (!Array.isArray(reading)) return { labels: own, value: reading };
      return reading.map(({ labels, value }) => ({ labels: { ...own, ...labels }, value }));
    });
    return { name, help, samples };
  });
  const slos = uniqueBy(results, ({ id }) => id);
  const time = secondsOf(evaluatedAt);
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
