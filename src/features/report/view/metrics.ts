import { secondsOf } from '../../../core/model/time';
import {
  CHARGED,
  ESTIMATED,
  type Gauge,
  gaugesOf,
  OUTAGE,
  renderFamilies,
} from '../../../ui/metrics';
import { ownRemaining, type PeriodReport, type PeriodResult, VERDICTS } from '../types';

const GAUGES: Readonly<Record<string, Gauge<PeriodResult>>> = {
  slo_report_verdict: {
    help: '1 for the verdict, 0 for the others.',
    read: (result) =>
      VERDICTS.map((verdict) => ({ labels: { verdict }, value: +(verdict === result.verdict) })),
  },
  slo_report_target_ratio: { help: 'The objective.', read: ({ target }) => target },
  slo_report_sli_ratio: { help: 'The share of good events in the period.', read: ({ sli }) => sli },
  slo_report_budget_remaining_ratio: {
    help: "The share that is left of what the target allows for the period's events.",
    read: ({ budget }) => budget.remaining,
  },
  slo_report_own_budget_remaining_ratio: {
    help: "The share of the SLO's own budget that was left at the end.",
    read: ownRemaining,
  },
  slo_report_coverage_ratio: {
    help: 'The share of the period with data.',
    read: ({ period }) => period.coverage,
  },
  slo_report_charged_events: CHARGED,
  slo_report_outage_seconds: OUTAGE,
  slo_report_estimated: ESTIMATED,
  slo_report_end_timestamp_seconds: {
    help: 'The end of the period.',
    read: ({ period }) => secondsOf(period.end),
  },
};

export function renderReportMetrics({ results }: PeriodReport): string {
  return renderFamilies(gaugesOf(GAUGES, results, ['verdict', 'report']));
}
