import { secondsOf } from '../../../core/model/time';
import { CHARGED, ESTIMATED, exportedLabels, OUTAGE, renderFamilies } from '../../../ui/metrics';
import { ownRemaining, type PeriodReport, type PeriodResult, VERDICTS } from '../types';

interface ReportGauge {
  readonly help: string;
  readonly read: (result: PeriodResult) => number | null;
}

const REPORT_GAUGES: Readonly<Record<string, ReportGauge>> = {
  target_ratio: { help: 'The objective.', read: ({ target }) => target },
  sli_ratio: { help: 'The share of good events in the period.', read: ({ sli }) => sli },
  budget_remaining_ratio: {
    help: "The share that is left of what the target allows for the period's events.",
    read: ({ budget }) => budget.remaining,
  },
  own_budget_remaining_ratio: {
    help: "The share of the SLO's own budget that was left at the end.",
    read: ownRemaining,
  },
  coverage_ratio: {
    help: 'The share of the period with data.',
    read: ({ period }) => period.coverage,
  },
  charged_events: CHARGED,
  outage_seconds: OUTAGE,
  estimated: ESTIMATED,
  end_timestamp_seconds: {
    help: 'The end of the period.',
    read: ({ period }) => secondsOf(period.end),
  },
};

export function renderReportMetrics({ results }: PeriodReport): string {
  const labelled = results.map((result) => {
    const group = exportedLabels(result.group, ['slo', 'verdict', 'report']);
    return { result, labels: { slo: result.id, ...group } };
  });
  const verdicts = labelled.flatMap(({ result, labels }) =>
    VERDICTS.map((verdict) => ({
      labels: { ...labels, verdict },
      value: Number(verdict === result.verdict),
    })),
  );
  return renderFamilies([
    { name: 'slo_report_verdict', help: '1 for the verdict, 0 for the others.', samples: verdicts },
    ...Object.entries(REPORT_GAUGES).map(([name, { help, read }]) => ({
      name: `slo_report_${name}`,
      help,
      samples: labelled.map(({ result, labels }) => ({ labels, value: read(result) })),
    })),
  ]);
}
