import { type MeasurableIndicator, unsliced } from '../../core/model/indicator';
import { isPerPush, type Slo, type SpecFormat } from '../../core/model/slo';
import { queriesOf } from '../../core/promql/liveness';
import { countsSamples, reduced } from '../../core/promql/reduce';
import { addsUpOverTime } from '../../core/promql/traits';

const DIFFERENCES = {
  counter:
    "increase() extrapolates, and the queries see a series' first value only for errors on a target that was scraped a whole window ago. check counts what happened between scrapes, so it can find more errors.",
  query: 'check runs PromQL as written, in stretches that it adds up. Such counts are estimates.',
  steps:
    'This PromQL does not add up over time, so check runs it every 5m and adds up the results. Over a longer range it gives other figures.',
  perPush:
    "Each push holds one run's own counts, which increase() would misread. So there are no queries to paste, and no rules.",
  down: 'The queries leave out the time with every target down, which check charges as bad.',
  ratio: 'check weighs the ratio by time, so a quiet hour counts as much as a busy one.',
  slices:
    "A subquery's range takes in the slice at its very start on Prometheus 2; check does not.",
  time: 'The queries count maintenance and off-hours, which check leaves out.',
};

const FROM_TOOL: Partial<Record<SpecFormat, string>> = {
  sloth:
    "Sloth's own budget is a mean of 5-minute ratios since its rules were installed, so it differs when traffic varies.",
  pyrra:
    "Pyrra's alerts wait before they fire. The status of check does not; slo rules and --notify keep the wait.",
  'slo-generator':
    'slo-generator rounds burn rates to one decimal and reads only the first series.',
};

type Difference = keyof typeof DIFFERENCES;

/** Why the printed queries can give other figures than `check`. */
export function differencesOf(slo: Slo): string[] {
  const causes = new Set(causesOf(slo));
  if (slo.indicator.kind === 'unsupported') return [];
  if (slo.maintenance.length + slo.businessHours.length > 0) causes.add('time');
  return [...[...causes].map((cause) => DIFFERENCES[cause]), FROM_TOOL[slo.format] ?? []].flat();
}

function causesOf({ indicator, groupBy, whenDown }: Slo): Difference[] {
  if (indicator.kind === 'unsupported') return [];
  if (indicator.kind === 'composite') return indicator.members.flatMap(({ slo }) => causesOf(slo));
  if (isPerPush(indicator)) return ['perPush'];
  const causes = causesIn(reduced(indicator, groupBy).indicator);
  return whenDown === 'bad' ? [...causes, 'down'] : causes;
}

function causesIn(indicator: MeasurableIndicator): Difference[] {
  const events = unsliced(indicator);
  const terms =
    events.kind === 'events' && !countsSamples(events) ? [...events.total, ...events.bad] : [];
  const ofTerms = terms.map(({ kind }) => kind);
  if ('every' in indicator) return [...ofTerms, 'slices'];
  const causes: Difference[] = indicator.kind === 'ratio' ? ['ratio'] : ofTerms;
  return queriesOf(indicator).every(addsUpOverTime) ? causes : [...causes, 'steps'];
}
