import { uniqueBy } from '../../../core/model/collections';
import type { Labels } from '../../../core/model/labels';
import { denoise } from '../../../core/model/numbers';
import { type CheckReport, type Result, STATUSES } from '../../../core/model/result';
import { HOUR, secondsOf } from '../../../core/model/time';
import {
  CHARGED,
  ESTIMATED,
  exportedLabels,
  type Family,
  OUTAGE,
  renderFamilies,
  type Sample,
} from '../../../ui/metrics';
import { describeRule } from '../../../ui/results';

const OWN_LABELS = ['slo', 'status', 'window', 'kind', 'severity', 'rule', 'category'];

interface CheckGauge {
  readonly name: string;
  readonly help: string;
  /** One value, or several with labels that tell them apart. */
  readonly read: (result: Result) => number | null | Sample[];
}

const CHECK_GAUGES: readonly CheckGauge[] = [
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
  { name: 'slo_period_charged_events', ...CHARGED },
  { name: 'slo_period_outage_seconds', ...OUTAGE },
  { name: 'slo_estimated', ...ESTIMATED },
  {
    name: 'slo_budget_remaining_ratio',
    help: 'The share of the error budget that is left; negative when overspent.',
    read: ({ budget }) => budget.remaining,
  },
  {
    name: 'slo_budget_projected_remaining_ratio',
    help: "For a calendar period, the share that is left of the whole period's expected budget.",
    read: ({ budget }) => budget.projectedRemaining ?? null,
  },
  {
    name: 'slo_budget_recovery_timestamp_seconds',
    help: 'When a budget below its minimum is back at it, with errors at their usual level.',
    read: ({ budget: { recoversAt } }) => (recoversAt ? secondsOf(recoversAt) : null),
  },
  {
    name: 'slo_budget_exhaustion_seconds',
    help: 'Time until the budget is spent at the burn rate of the last hour.',
    read: ({ budget: { hoursToExhaustion: hours } }) =>
      hours === null ? null : denoise(hours * HOUR),
  },
  {
    name: 'slo_waiver_info',
    help: '1 while a waiver holds. Absent when there is none.',
    read: ({ waiver }) =>
      waiver
        ? [{ labels: { waiver_reason: waiver.reason, waiver_until: waiver.until ?? '' }, value: 1 }]
        : null,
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
  const gauges = CHECK_GAUGES.map(({ name, help, read }): Family => {
    const samples = labelled.flatMap(({ result, own }) => {
      const found = read(result);
      if (!Array.isArray(found)) return { labels: own, value: found };
      return found.map(({ labels, value }) => ({ labels: { ...own, ...labels }, value }));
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
