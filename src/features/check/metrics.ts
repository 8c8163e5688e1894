import { uniqueBy } from '../../core/model/collections';
import { denoise } from '../../core/model/numbers';
import { type CheckReport, type Result, STATUSES } from '../../core/model/result';
import { HOUR, secondsOf } from '../../core/model/time';
import {
  exportedLabels,
  type Gauge,
  gaugesOf,
  renderFamilies,
  type Sample,
  SHARED,
} from '../../ui/metrics';
import { describeRule } from '../../ui/results';

const OWN_LABELS = ['status', 'window', 'kind', 'severity', 'rule', 'category'];

const GAUGES: Readonly<Record<string, Gauge<Result>>> = {
  slo_status: {
    help: '1 for the status that the result has, 0 for the others.',
    read: (result) =>
      STATUSES.map((status) => ({ labels: { status }, value: +(status === result.status) })),
  },
  slo_target_ratio: SHARED.target,
  slo_sli_ratio: SHARED.sli,
  slo_period_events: {
    help: 'Events that count in the period.',
    read: ({ total }) => total,
  },
  slo_period_bad_events: { help: 'Bad events in the period.', read: ({ bad }) => bad },
  slo_period_coverage_ratio: SHARED.coverage,
  slo_period_charged_events: SHARED.charged,
  slo_period_outage_seconds: SHARED.outage,
  slo_estimated: SHARED.estimated,
  slo_budget_remaining_ratio: {
    help: 'The share of the error budget that is left; negative when overspent.',
    read: ({ budget }) => budget.remaining,
  },
  slo_budget_projected_remaining_ratio: {
    help: "For a calendar period, the share that is left of the whole period's expected budget.",
    read: ({ budget }) => budget.projectedRemaining ?? null,
  },
  slo_budget_recovery_timestamp_seconds: {
    help: 'When a budget below its minimum is back at it, with errors at their usual level.',
    read: ({ budget: { recoversAt } }) => (recoversAt ? secondsOf(recoversAt) : null),
  },
  slo_budget_exhaustion_seconds: {
    help: 'Time until the budget is spent at the burn rate of the last hour.',
    read: ({ budget: { hoursToExhaustion: hours } }) =>
      hours === null ? null : denoise(hours * HOUR),
  },
  slo_waiver_info: {
    help: '1 while a waiver holds. Absent when there is none.',
    read: ({ waiver }) =>
      waiver
        ? [{ labels: { waiver_reason: waiver.reason, waiver_until: waiver.until ?? '' }, value: 1 }]
        : null,
  },
  slo_category_budget_remaining_ratio: {
    help: "The share of an error category's budget that is left.",
    read: ({ categories = [] }) =>
      categories.map(({ name, remaining }) => ({ labels: { category: name }, value: remaining })),
  },
  slo_burn_rate: {
    help: 'The error ratio over a window, as a multiple of what the objective allows.',
    read: ({ windows }) =>
      windows.map(({ window, burnRate }) => ({ labels: { window }, value: burnRate })),
  },
  slo_alert_firing: {
    help: '1 while an alert rule fires. Absent when the result is an error.',
    read: ({ alerts, status }) =>
      alerts.map((alert) => {
        const { kind, severity, window, firing } = alert;
        const labels = { kind, severity, window, rule: describeRule(alert) };
        return { labels, value: status === 'error' ? null : +firing };
      }),
  },
};

export function renderPrometheus({ results, evaluatedAt }: CheckReport): string {
  const slos = uniqueBy(results, ({ id }) => id);
  const time = secondsOf(evaluatedAt);
  return renderFamilies([
    { name: 'slo_info', help: 'The name, period and labels of an SLO.', samples: slos.map(infoOf) },
    ...gaugesOf(GAUGES, results, OWN_LABELS),
    {
      name: 'slo_evaluated_timestamp_seconds',
      help: 'The instant that was judged.',
      samples: slos.map(({ id }) => ({ labels: { slo: id }, value: time })),
    },
  ]);
}

function infoOf({ id, name, period, labels }: Result): Sample {
  const own = { slo: id, name, period: period.description };
  return { labels: { ...own, ...exportedLabels(labels, Object.keys(own)) }, value: 1 };
}
