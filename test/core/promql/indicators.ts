import { counterTerm } from '../../../src/core/model/indicator';
import type { Indicator, Slo } from '../../../src/core/model/slo';

const matching = (label: string, value: string) => [{ label, op: '=', value } as const];
export const ALL = counterTerm({ metric: 'hits_total', matchers: [] });
export const BAD = counterTerm({ metric: 'hits_total', matchers: matching('code', '500') });
export const GOOD = counterTerm({ metric: 'hits_total', matchers: matching('code', '200') });

const rate = (query: string) => ({ kind: 'query', query, perSecond: true, weight: 1 }) as const;
const events = { kind: 'events', bad: [BAD], total: [ALL] } as const;
const ratio = { kind: 'ratio', query: 'avg_over_time(health[{{window}}])', of: 'good' } as const;
const member = (indicator: Indicator, weight = 1) => ({
  slo: { indicator, groupBy: [], staleAfter: 900 } as unknown as Slo,
  weight,
});

/** One of each kind, over `hits_total`, `health` and `depth`. */
export const INDICATORS = {
  events,
  fromGood: { kind: 'events', bad: [ALL, { ...GOOD, weight: -1 }], total: [ALL] },
  rates: {
    kind: 'events',
    bad: [rate('rate(hits_total{code="500"}[{{window}}])')],
    total: [rate('rate(hits_total[{{window}}])')],
  },
  ratio,
  scalarRatio: { ...ratio, query: `scalar(${ratio.query})` },
  slices: { kind: 'time_slices', query: 'depth', every: 300, goodWhen: { op: '<', value: 100 } },
  slicedEvents: { kind: 'sliced_events', events, every: 300, sliceTarget: 0.999 },
  slicedRatio: { kind: 'sliced_events', events: ratio, every: 300, sliceTarget: null },
  weighted: { kind: 'composite', method: 'weighted', members: [member(events, 2), member(events)] },
  journey: { kind: 'composite', method: 'journey', members: [member(events), member(ratio)] },
} satisfies Record<string, Indicator>;
