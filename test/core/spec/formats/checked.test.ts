import { stringify } from 'yaml';
import { DAY, HOUR, MINUTE } from '../../../../src/core/model/time';
import { AT, counter, gauge, runCli, startPrometheus } from '../../../support';
import { ALL, FAILED, generator, LENT, openSlo, pyrra, rate, sloth, source } from './files';

const recent = { from: AT - 2 * DAY };
const inOutage = (time: number) => time > AT - 10 * HOUR && time <= AT - 10 * HOUR + 10 * MINUTE;
const target = { job: 'desk', instance: 'a' };

/** 100 loans a minute, but for ten quiet minutes in which the only two of each minute fail. */
const HISTORY = [
  counter(
    'loans_total',
    { ...target, code: '200', branch: 'east' },
    { ...recent, events: (t) => (inOutage(t) ? 0 : 100) },
  ),
  counter(
    'loans_total',
    { ...target, code: '500', branch: 'west' },
    { ...recent, events: (t) => (inOutage(t) ? 2 : 0) },
  ),
  counter('wait_bucket', { ...target, le: '1.0' }, { ...recent, events: 999 }),
  counter('wait_count', target, { ...recent, events: 1000 }),
  gauge('open', target, { ...recent, value: (time) => Number(!inOutage(time)) }),
  gauge('desks', target, { ...recent, value: () => 1 }),
];
const LOANS = { total: 1430 * 100 + 20, bad: 20 };
const MINUTES = { total: 1440, bad: 10 };

let url: string;
beforeAll(async () => void ({ url } = await startPrometheus(HISTORY)));

async function check(...specs: object[]) {
  const files = {
    'slo.config.yaml': 'defaults: { target: { budget_period: 1d } }',
    ...Object.fromEntries(specs.map((spec, i) => [`slo-specs/${i}.yaml`, stringify(spec)])),
  };
  const { code, stdout, stderr } = await runCli(['check', '--url', url, '-o', 'json'], { files });
  if (stdout === '') throw new Error(stderr);
  return { code, results: JSON.parse(stdout).results };
}

const daily = (indicator: object) => pyrra({ window: '1d', indicator });
const open = (spec: object, sli?: object) => openSlo({ timeWindow: undefined, ...spec }, sli);
const sliced = (budgetingMethod: string, more: object, sli?: object) =>
  open({ budgetingMethod, objectives: [{ target: 0.9, op: 'gt', value: 0, ...more }] }, sli);
const waits = { success: { metric: 'wait_bucket{le="1"}' }, total: { metric: 'wait_count' } };
const threshold = { thresholdMetric: source('open') };

test.each([
  ['Sloth events', sloth(), LOANS],
  [
    'a raw Sloth ratio',
    sloth({ sli: { raw: { error_ratio_query: `${rate(FAILED)} / ${rate(ALL)}` } } }),
    LOANS,
  ],
  ['a Pyrra ratio', pyrra({ window: '1d' }), LOANS],
  ['Pyrra latency', daily({ latency: waits }), { total: 1_440_000, bad: 1440 }],
  ['a Pyrra gauge', daily({ bool_gauge: { metric: 'open' } }), MINUTES],
  ['slo-generator', generator(), LOANS],
  [
    'OpenSLO counters',
    open({}, { ratioMetric: { good: source(LENT), total: source(ALL) } }),
    LOANS,
  ],
  ['an OpenSLO threshold', sliced('Occurrences', {}, threshold), MINUTES],
  ['Timeslices', sliced('Timeslices', { timeSliceTarget: 0.99, timeSliceWindow: '1m' }), MINUTES],
  [
    'Timeslices of a ready ratio',
    sliced(
      'Timeslices',
      { timeSliceTarget: 0.95, timeSliceWindow: '1m' },
      { ratioMetric: { rawType: 'success', raw: source('open') } },
    ),
    MINUTES,
  ],
  [
    'Timeslices of two gauges',
    sliced(
      'Timeslices',
      { timeSliceTarget: 0.95, timeSliceWindow: '1m' },
      { ratioMetric: { good: source('open'), total: source('desks') } },
    ),
    MINUTES,
  ],
  [
    'short Timeslices of a threshold',
    sliced('Timeslices', { timeSliceTarget: 0.9, timeSliceWindow: '2m' }, threshold),
    { total: 720, bad: 5 },
  ],
  [
    'RatioTimeslices',
    sliced('RatioTimeslices', { timeSliceWindow: '1h' }),
    { total: 24, bad: expect.closeTo(20 / 5020, 6) },
  ],
  [
    'Timeslices of a threshold',
    sliced('Timeslices', { timeSliceTarget: 0.9, timeSliceWindow: '1h' }, threshold),
    { total: 24, bad: 1 },
  ],
])('%s counts what happened', async (_, spec, counts) => {
  expect((await check(spec)).results).toMatchObject([counts]);
});

test('OpenSLO gauges are weighted by time', async () => {
  const { results } = await check(
    open({}, { ratioMetric: { good: source('open'), total: source('desks') } }),
  );
  expect(results[0].sli).toBeCloseTo(1430 / 1440, 3);
});

test('grouping gives each group a budget, also one without an error series', async () => {
  const ratio = { errors: { metric: FAILED }, total: { metric: ALL }, grouping: ['branch'] };
  expect(await check(daily({ ratio }))).toMatchObject({
    code: 1,
    results: [
      { group: { branch: 'east' }, bad: 0, status: 'ok' },
      { group: { branch: 'west' }, total: 20, bad: 20 },
    ],
  });
});

test('a bucket that does not exist is an error, not an outage', async () => {
  const latency = { ...waits, success: { metric: 'wait_bucket{le="2"}' } };
  expect(await check(daily({ latency }))).toMatchObject({
    code: 3,
    results: [{ status: 'error' }],
  });
});

test('what cannot be evaluated is an error beside the other results', async () => {
  expect(await check(sloth({ sli: { plugin: { id: 'desk/queue' } } }), generator())).toMatchObject({
    code: 3,
    results: [
      { id: 'library-lending', status: 'error', reason: expect.stringContaining('desk/queue') },
      { id: 'lending', status: 'ok' },
    ],
  });
});

test.each([
  'validate',
  'validate -o json',
  'explain',
  'explain -o json',
  ...['table', 'json', 'markdown', 'junit', 'prometheus'].map((to) => `check -o ${to}`),
  ...['table', 'json', 'csv', 'html'].map((to) => `report -o ${to}`),
  'backtest',
])('%s makes up no target or period for a version that is not read', async (command) => {
  const spec = { ...openSlo(), apiVersion: 'openslo.com/v2alpha' };
  const files = { 'slo-specs/draft.yaml': stringify(spec) };
  const { stdout } = await runCli(command.split(' '), { files, env: { SLO_URL: url } });
  expect(stdout).toContain('lending');
  expect(stdout).not.toMatch(/99%|0\.99\b|30d rolling|0s rolling|NaN/);
});
