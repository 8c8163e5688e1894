import { secondsOf } from '../../../core/model/time';
import { type Gauge, gaugesOf, renderFamilies, SHARED } from '../../../ui/metrics';
import { ownRemaining, type PeriodReport, type PeriodResult, VERDICTS } from '../types';

const GAUGES: Readonly<Record<string, Gauge<PeriodResult>>> = {
  slo_report_verdict: {
    help: '1 for the verdict, 0 for the others.',
    read: (result) =>
      VERDICTS.map((verdict) => ({ labels: { verdict }, value: +(verdict === result.verdict) })),
  },
  slo_report_target_ratio: SHARED.target,
  slo_report_sli_ratio: SHARED.sli,
  slo_report_budget_remaining_ratio: {
    help: "The share that is left of what the target allows for the period's events.",
    read: ({ budget }) => budget.remaining,
  },
  slo_report_own_budget_remaining_ratio: {
    help: "The share of the SLO's own budget that was left at the end.",
    read: ownRemaining,
  },
  slo_report_coverage_ratio: SHARED.coverage,
  slo_report_charged_events: SHARED.charged,
  slo_report_outage_seconds: SHARED.outage,
  slo_report_estimated: SHARED.estimated,
  slo_report_end_timestamp_seconds: {
    help: 'The end of the period.',
    read: ({ period }) => secondsOf(period.end),
  },
};

export function renderReportMetrics({ results }: PeriodReport): string {
  return renderFamilies(gaugesOf(GAUGES, results, ['verdict', 'report']));
}
