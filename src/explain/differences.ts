import type { Indicator, Slo, SpecFormat } from '../model/slo';

const DIFFERENCES = {
  counter:
    "increase() extrapolates, and the queries see a series' first value only for errors on a target that was scraped a whole window ago. check counts what happened between scrapes, so it can find more errors.",
  query: 'check runs PromQL as written, in stretches that it adds up. Such counts are estimates.',
  ratio: 'check weighs the ratio by time, so a quiet hour counts as much as a busy one.',
  slices:
    "A subquery's range takes in the slice at its very start on Prometheus 2; check does not.",
  time: 'The queries count maintenance and off-hours, which check leaves out.',
};

const FROM_TOOL: Partial<Record<SpecFormat, string>> = {
  sloth:
    "Sloth's own budget is a mean of 5-minute ratios since its rules were installed, so it differs when traffic varies.",
  pyrra:
    "Pyrra's alerts wait before they fire. check judges one instant; slo rules keeps the wait.",
  'slo-generator':
    'slo-generator rounds burn rates to one decimal and reads only the first series.',
};

export function differencesOf(slo: Slo): string[] {
  const ways = new Set(waysOf(slo.indicator));
  if (ways.size === 0) return [];
  if (slo.maintenance.length + slo.businessHours.length > 0) ways.add('time');
  return [...[...ways].map((way) => DIFFERENCES[way]), FROM_TOOL[slo.format] ?? []].flat();
}

function waysOf(indicator: Indicator): (keyof typeof DIFFERENCES)[] {
  switch (indicator.kind) {
    case 'events':
      return [...indicator.total, ...indicator.bad].map(({ kind }) => kind);
    case 'ratio':
      return ['ratio'];
    case 'time_slices':
      return ['slices'];
    case 'sliced_events':
      return [...waysOf(indicator.events).filter((way) => way !== 'ratio'), 'slices'];
    case 'composite':
      return indicator.members.flatMap(({ slo }) => waysOf(slo.indicator));
    case 'unsupported':
      return [];
  }
}
