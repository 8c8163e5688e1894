/** Builders of other tools' files, all about a library's loans. */
export const [ALL, FAILED, LENT] = [
  'loans_total',
  'loans_total{code="500"}',
  'loans_total{code="200"}',
];

export const rate = (selector: string, by = '') => `sum${by}(rate(${selector}[{{.window}}]))`;

export function sloth(slo: object = {}, top: object = {}) {
  const events = { error_query: rate(FAILED), total_query: rate(ALL) };
  const slos = [{ name: 'lending', objective: 99.9, sli: { events }, ...slo }];
  return { version: 'prometheus/v1', service: 'library', slos, ...top };
}

export function pyrra(spec: object = {}, metadata: object = {}) {
  const indicator = { ratio: { errors: { metric: FAILED }, total: { metric: ALL } } };
  return {
    apiVersion: 'pyrra.dev/v1alpha1',
    kind: 'ServiceLevelObjective',
    metadata: { name: 'lending', ...metadata },
    spec: { target: '99.9', window: '4w', indicator, ...spec },
  };
}

export function generator(spec: object = {}) {
  return {
    apiVersion: 'sre.google.com/v2',
    kind: 'ServiceLevelObjective',
    metadata: { name: 'lending', labels: { service_name: 'library' } },
    spec: {
      backend: 'prometheus',
      method: 'good_bad_ratio',
      service_level_indicator: { filter_good: LENT, filter_valid: `${ALL}[window]` },
      goal: 0.999,
      ...spec,
    },
  };
}

export const source = (query: string, type = 'Prometheus') => ({
  metricSource: { type, spec: { query } },
});

export function object(kind: string, name: string, spec: object, apiVersion = 'openslo/v1') {
  return { apiVersion, kind, metadata: { name }, spec };
}

export const RATIO = { ratioMetric: { counter: true, bad: source(FAILED), total: source(ALL) } };

export function openSlo(spec: object = {}, sli: object = RATIO) {
  return object('SLO', 'lending', {
    service: 'library',
    indicator: { metadata: { name: 'loans' }, spec: sli },
    budgetingMethod: 'Occurrences',
    timeWindow: [{ duration: '30d', isRolling: true }],
    objectives: [{ target: 0.999 }],
    ...spec,
  });
}
