import { stringify } from 'yaml';
import { DAY } from '../../../../src/core/model/time';
import { adviseOn } from '../../../../src/features/validate/advice';
import { ALL, FAILED, LENT, object, openSlo, rate, RATIO, source } from './files';
import { alertsOf, countsOf, expectProblem, only, OUR_ALERTS, read } from './reading';

const ratio = (good: string, total: string, counter?: boolean) =>
  openSlo({}, { ratioMetric: { counter, good: source(good), total: source(total) } });
const referring = (indicatorRef: string) => openSlo({ indicator: undefined, indicatorRef });

describe('the shapes of a query', () => {
  test.each([
    ['a placeholder', rate(LENT), rate(ALL), false],
    ['a bare counter', LENT, ALL, true],
    ['a summed counter', `sum(${LENT})`, `sum(${ALL})`, true],
    ['a name that says it is a counter', `sum(${LENT})`, ALL, undefined],
    ['a fixed range without a sum', `rate(${LENT}[5m])`, `rate(${ALL}[5m])`, true],
    ['a rate beside a counter', `sum(rate(${LENT}[5m]))`, ALL, true],
    ['a fixed range', `sum(rate(${LENT}[5m]))`, `sum(rate(${ALL}[1m]))`, false],
  ])('%s is counted exactly', (_, good, total, counter) => {
    const expected = { bad: [ALL, `-1 ${LENT}`], total: [ALL] };
    expect(countsOf(only(ratio(good, total, counter)))).toEqual(expected);
  });

  test('growth is taken inside a sum, whose labels are the groups', () => {
    const slo = only(ratio('sum by (b) (x) + sum by (b) (y)', 'sum by (b) (z)', true));
    expect([countsOf(slo).bad, slo.groupBy]).toEqual([['z', '-1 x', '-1 y'], ['b']]);
  });

  test('gauges are read once a minute', () => {
    expect(countsOf(only(ratio('desks_open', 'max(desks)'))).bad).toEqual([
      '60 query sum_over_time(((max(desks)) >= -Inf)[{{window}}:60s])',
      '-60 query sum_over_time(((sum(desks_open)) >= -Inf)[{{window}}:60s])',
    ]);
  });

  test('a raw ratio without a range is averaged', () => {
    const slo = only(openSlo({}, { ratioMetric: { rawType: 'failure', raw: source('lost') } }));
    const query = 'avg_over_time(((lost) >= -Inf)[{{window}}:60s])';
    expect(slo.indicator).toEqual({ kind: 'ratio', of: 'bad', query });
  });
});

describe('budgeting methods', () => {
  const slices = { target: 0.99, timeSliceTarget: 0.95, timeSliceWindow: '5m' };
  const threshold = { thresholdMetric: source('max(queue)') };
  const under = { op: 'lte', value: 20 };
  const judged = (budgetingMethod: string, objective: object, sli?: object) =>
    only(openSlo({ budgetingMethod, objectives: [objective] }, sli)).indicator;

  test('Timeslices judge each slice, and RatioTimeslices take its ratio', () => {
    const sliced = { kind: 'sliced_events', events: { kind: 'events' }, every: 300 };
    expect(judged('Timeslices', slices)).toMatchObject({ ...sliced, sliceTarget: 0.95 });
    expect(judged('RatioTimeslices', { target: 0.99, timeSliceWindow: 5 })).toMatchObject({
      ...sliced,
      sliceTarget: null,
    });
  });

  test('each reading of a threshold metric is an occurrence', () => {
    expect(judged('Occurrences', { target: 0.99, ...under }, threshold)).toEqual({
      kind: 'time_slices',
      query: 'max(queue)',
      every: 60,
      goodWhen: { op: '<=', value: 20 },
    });
  });

  test('a slice of a threshold metric is judged by its share of good readings', () => {
    expect(judged('Timeslices', { ...slices, ...under }, threshold)).toMatchObject({
      events: {
        of: 'good',
        query: 'avg_over_time((((max(queue)) >= -Inf) <= bool 20)[{{window}}:60s])',
      },
      sliceTarget: 0.95,
    });
  });
});

describe('time windows', () => {
  const calendar = { startTime: '2026-01-15 06:00:00', timeZone: 'Europe/Berlin' };
  const start = Date.parse('2026-01-15T05:00:00Z') / 1000;
  const lasting = (window: object) => openSlo({ timeWindow: [window] });

  test.each([
    [
      { duration: '1M', isRolling: true },
      { kind: 'rolling', length: 30 * DAY },
    ],
    [{ duration: '2w' }, { kind: 'rolling', length: 14 * DAY }],
    [
      { duration: '1Q', calendar },
      { unit: 'quarter', anchor: { start, count: 1 } },
    ],
    [
      { duration: '48h', calendar },
      { unit: 'day', timezone: 'Europe/Berlin', anchor: { count: 2 } },
    ],
    [
      { unit: 'Month', count: 2, calendar },
      { unit: 'month', anchor: { start, count: 2 } },
    ],
  ])('%j', (window, period) => expect(only(lasting(window)).period).toMatchObject(period));

  test('without one, our period applies', () => {
    expect(only(openSlo({ timeWindow: undefined })).period).toMatchObject({ length: 30 * DAY });
  });

  test.each([
    [{ duration: '1m', calendar }, '1m is a minute and 1M a month'],
    [{ duration: '5Y' }, 'warning: cannot be evaluated: a budget period cannot be 1825d'],
    [{ duration: '1w', calendar, isRolling: true }, 'error: a rolling window has no calendar'],
    [{ duration: '1w', calendar: { ...calendar, startTime: 'Monday' } }, 'not a date and time'],
  ])('%j is refused', (window, message) => expectProblem(lasting(window), message));
});

describe('references', () => {
  const byRef = (query: string) => ({
    metricSource: { metricSourceRef: 'main', spec: { promql: query } },
  });
  const sli = object('SLI', 'loans', { ratioMetric: { bad: byRef(FAILED), total: byRef(ALL) } });
  const dataSource = (type: string) => object('DataSource', 'main', { type });

  test('cross files, in any order, and may be in a list', () => {
    const slo = only([referring('loans'), stringify([dataSource('mimir'), sli])]);
    expect(countsOf(slo)).toEqual({ bad: [FAILED], total: [ALL] });
    expect(slo).toMatchObject({ id: 'lending', labels: { service: 'library' } });
  });

  test('lead to the file that is at fault, once', () => {
    const twin = { ...referring('loans'), metadata: { name: 'twin' } };
    const { slos, diagnostics } = read([referring('loans'), twin, sli, dataSource('Datadog')]);
    const reason = 'the metric source is Datadog, not Prometheus';
    expect(slos).toMatchObject([{ indicator: { reason } }, { indicator: { reason } }]);
    expect(diagnostics).toMatchObject([{ level: 'warning', location: { file: '3.yaml' } }]);
  });

  test('must lead to exactly one object', () => {
    expectProblem([referring('loan'), sli], 'no file defines the SLI "loan"', 'mean "loans"?');
    const rival = object('SLI', 'loans', RATIO);
    expectProblem([referring('loans'), sli, rival], 'defined in two ways, in 1.yaml and 2.yaml');
  });

  test('without an SLO, say why there is nothing to check', () => {
    expectProblem(stringify([sli, dataSource('x')]), 'holds only SLI and DataSource objects');
  });
});

describe('alert policies', () => {
  const condition = (severity: string, more: object = {}) => ({
    severity,
    condition: { kind: 'burnrate', op: 'gte', threshold: 10, lookbackWindow: '1h', ...more },
  });
  const inline = (spec: object, more: object = {}) => ({
    kind: 'AlertPolicy',
    spec: { alertWhenBreaching: true, conditions: [{ spec }], ...more },
  });
  const alerting = (...alertPolicies: object[]) => openSlo({ alertPolicies });

  test('are single windows, inline or by reference', () => {
    const slo = only([
      alerting(
        { alertPolicyRef: 'fast' },
        inline(condition('ticket', { op: 'gt', alertAfter: '0m' })),
      ),
      object('AlertPolicy', 'fast', { conditions: [{ conditionRef: 'hot' }] }),
      object('AlertCondition', 'hot', condition('page', { alertAfter: '5m' })),
    ]);
    expect(alertsOf(slo)).toEqual(['critical 1h >= 10 for 5m', 'warning 1h > 10']);
  });

  test('give way to ours when there are none, but not when they are off', () => {
    expect(alertsOf(only(openSlo({ alertPolicies: null })))).toEqual(OUR_ALERTS);
    const off = { alertWhenBreaching: false, alertWhenNoData: false };
    const slo = only(alerting(inline(condition('page'), off)));
    expect(slo).toMatchObject({ alerts: [], quietWhenAbsent: true });
  });

  test.each([
    [condition('page', { op: 'lte' }), 'critical 1h > 10', 'it is read as an alert above 10'],
    [condition('purple'), 'critical 1h >= 10', 'the severity "purple" is read as critical'],
  ])('say how a doubtful one is read: %#', (spec, rule, warning) => {
    expect(read(alerting(inline(spec))).slos.flatMap(alertsOf)).toEqual([rule]);
    expectProblem(alerting(inline(spec)), 'warning: ', warning);
  });
});

describe('several objectives', () => {
  const ids = (objectives: object[]) => read(openSlo({ objectives })).slos.map(({ id }) => id);

  test('are told apart by their names, or else by position', () => {
    const goal = { displayName: 'Our goal', targetPercent: 99.9 };
    expect(ids([goal, { displayName: 'SLA', target: 0.99 }])).toEqual([
      'lending-our-goal',
      'lending-sla',
    ]);
    expect(ids([goal, goal])).toEqual(['lending-0', 'lending-1']);
  });

  test('of a composite are judged one by one', () => {
    const objectives = [
      { target: 0.99, indicatorRef: 'loans', compositeWeight: 2 },
      {
        target: 0.9,
        op: 'lt',
        value: 5,
        indicator: { spec: { thresholdMetric: source('queue') } },
      },
    ];
    const files = [openSlo({ indicator: undefined, objectives }), object('SLI', 'loans', RATIO)];
    expect(read(files).slos).toMatchObject([
      { target: 0.99, indicator: { kind: 'events' } },
      { target: 0.9, indicator: { kind: 'time_slices' } },
    ]);
    expectProblem(files, 'warning: OpenSLO gives a composite no target');
  });
});

describe('v1alpha', () => {
  const query = (text: string) => ({ source: 'prometheus', queryType: 'promql', query: text });
  const alpha = (spec: object) =>
    object(
      'SLO',
      'lending',
      { timeWindows: [{ unit: 'Day', count: 28 }], ...spec },
      'openslo/v1alpha',
    );

  test('keeps its ratio in the objective', () => {
    const ratioMetrics = { incremental: true, good: query('lent'), total: query('asked') };
    const slo = only(alpha({ objectives: [{ target: 0.99, ratioMetrics }] }));
    expect(countsOf(slo)).toEqual({ bad: ['asked', '-1 lent'], total: ['asked'] });
    expect(slo.period).toMatchObject({ kind: 'rolling', length: 28 * DAY });
  });

  test('has slices of one minute', () => {
    const objectives = [{ target: 0.99, op: 'gt', value: 0, timeSliceTarget: 0.9 }];
    const indicator = { thresholdMetric: query('open') };
    const slo = only(alpha({ budgetingMethod: 'Timeslices', indicator, objectives }));
    expect(slo.indicator).toMatchObject({ kind: 'time_slices', every: 60, goodWhen: { op: '>' } });
  });
});

test.each([
  [openSlo({ objectives: [] }), 'error: the SLO has no objective'],
  [openSlo({ objectives: [{ target: 99.9 }] }), 'Did you mean 0.999?'],
  [openSlo({ objectives: [{ target: 0.9, targetPercent: 90 }] }), 'exclude each other'],
  [openSlo({ budgetingMethod: 'Timeslices' }), 'error: "timeSliceTarget" is missing'],
  [
    openSlo({ objectives: [{ target: 0.9, indicatorRef: 'a' }] }),
    'both the SLO and this objective',
  ],
  [openSlo({}, { ratioMetric: { raw: source('a') } }), 'error: "rawType" is missing'],
  [openSlo({}, { ratioMetric: { good: source('a') } }), 'error: "total" is missing'],
  [ratio(rate(LENT), ALL), 'error: only one of the two queries has {{.window}}'],
  [ratio(LENT, ALL, false), 'warning: the metrics are named like counters'],
])('problem %#', (file, message) => expectProblem(file, message));

describe('keys at the wrong level', () => {
  const under = (timeWindow: object) => ({ objectives: [{ target: 0.99, timeWindow }] });
  const week = under([{ duration: '7d', isRolling: true }]);

  test.each([
    [{ ...week, timeWindow: undefined }, 7, 'Move it under "spec"'],
    [week, 30, 'the one under "spec" applies'],
    [{ timeSliceWindow: '5m' }, 30, 'Move it under each objective'],
    [{ objectives: [{ target: 0.99, budgetingMethod: 'Timeslices' }] }, 30, 'has no effect'],
  ])('%j gets a warning', (spec, days, advice) => {
    const { slos, problems } = read(openSlo(spec));
    expect(slos).toMatchObject([{ period: { length: days * 86_400 } }]);
    expect(problems).toEqual([expect.stringMatching(`^warning.*${advice}`)]);
  });

  test('a misplaced window that is not valid is not replaced by the default', () => {
    const { slos } = read(openSlo({ ...under([{ duration: 'soon' }]), timeWindow: undefined }));
    expect(slos).toMatchObject([{ indicator: { kind: 'unsupported' } }]);
  });
});

test.each([
  ['1m', ['short_window']],
  ['2m', []],
])('rate() over slices of %s gives the warnings %j', (timeSliceWindow, codes) => {
  const raw = source('avg(rate(good_seconds_total[{{.window}}]))');
  const objectives = [{ target: 0.9, timeSliceWindow }];
  const sli = { ratioMetric: { rawType: 'success', raw } };
  const slo = only(openSlo({ budgetingMethod: 'RatioTimeslices', objectives }, sli));
  expect(
    adviseOn(slo)
      .map(({ code }) => code)
      .filter((code) => code === 'short_window'),
  ).toEqual(codes);
});

test('the placeholder may have a capital, as in a Go template of a struct', () => {
  const written = (placeholder: string) =>
    only(ratio(`sum(rate(${LENT}[${placeholder}]))`, `sum(rate(${ALL}[${placeholder}]))`));
  expect(written('{{.Window}}').indicator).toEqual(written('{{.window}}').indicator);
  expect(written('{{ .Window }}').indicator.kind).toBe('events');
});
