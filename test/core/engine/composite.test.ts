import { boundariesFor } from '../../../src/core/engine/boundaries';
import { judge } from '../../../src/core/engine/judge';
import type { Slo } from '../../../src/core/model/slo';
import { DAY, HOUR } from '../../../src/core/model/time';
import type { Measurements } from '../../../src/core/model/timeline';
import { ago, AT, burnRule, type History, measured, only, sloWith, timelineOf } from './fixtures';

interface Step {
  id: string;
  weight?: number;
  fields?: Partial<Slo>;
  data: History[] | Measurements;
}

function judged(method: 'weighted' | 'journey', steps: Step[], fields: Partial<Slo> = {}) {
  const members = steps.map(({ id, weight = 1, fields }) => ({
    slo: sloWith({ id, ...fields }),
    weight,
  }));
  const slo = sloWith({ indicator: { kind: 'composite', method, members }, ...fields });
  const boundaries = boundariesFor(slo, AT);
  const measurements = steps.map(({ data }) =>
    Array.isArray(data) ? measured(timelineOf(boundaries, data)) : data,
  );
  return only(judge(slo, { kind: 'composite', members: measurements }, AT));
}

const had = (bad: number, total: number, time = ago(DAY)): History[] => [
  { bursts: [[time, bad, total]] },
];

test('a weighted composite weighs each error rate by its traffic and its weight', () => {
  const result = judged('weighted', [
    { id: 'search', weight: 0.5, data: had(40, 8000) },
    { id: 'pay', weight: 3, data: had(10, 2000) },
  ]);
  expect(result).toMatchObject({ total: 10_000, bad: 50, sli: 0.995, budget: { remaining: 0.5 } });
  expect(result.reason).toMatch(/the costliest member is pay at 99.50%/);
});

test('weights cannot make more than everything fail', () => {
  expect(judged('weighted', [{ id: 'pay', weight: 3, data: had(9, 10) }])).toMatchObject({
    status: 'exhausted',
    sli: 0,
  });
});

test("a journey multiplies its steps' success rates and names the weakest", () => {
  const result = judged('journey', [
    { id: 'cart', data: had(100, 100_000) },
    { id: 'pay', data: had(5, 1000) },
    { id: 'mail', data: had(0, 0) },
  ]);
  expect(result.sli).toBe(0.994005);
  expect(result.members).toEqual([
    { id: 'cart', weight: 1, sli: 0.999, weakest: false },
    { id: 'pay', weight: 1, sli: 0.995, weakest: true },
    { id: 'mail', weight: 1, sli: null, weakest: false },
  ]);
  expect(result.reason).toMatch(/the weakest step is pay at 99.50%/);
});

test('a journey pages when one step fails, though the first is idle', () => {
  const steps = [
    { id: 'cart', data: had(0, 1000) },
    { id: 'pay', data: had(1, 4, AT) },
  ];
  expect(judged('journey', steps, { alerts: [burnRule(HOUR, null, 14.4)] }).alerts).toMatchObject([
    { value: 25, firing: true },
  ]);
});

test("a member's groups count together", () => {
  const data = ['a', 'b'].map((zone, i): History => ({
    group: { zone },
    bursts: [[AT, i * 10, 1000]],
  }));
  expect(judged('journey', [{ id: 'cart', data }])).toMatchObject({ group: {}, sli: 0.995 });
});

test('maintenance of a member applies to it alone, and that of the composite to all', () => {
  const maintenance = [{ kind: 'once', span: { start: ago(DAY + HOUR), end: ago(DAY) } }] as const;
  const data: History[] = [
    {
      bursts: [
        [ago(DAY), 50, 50],
        [AT, 0, 950],
      ],
    },
  ];
  const ofMember = judged('weighted', [
    { id: 'a', data, fields: { maintenance } },
    { id: 'b', data },
  ]);
  expect(ofMember).toMatchObject({ bad: 50, total: 1950, unadjusted: { bad: 100, total: 2000 } });
  expect(
    judged(
      'weighted',
      [
        { id: 'a', data },
        { id: 'b', data },
      ],
      { maintenance },
    ),
  ).toMatchObject({ bad: 0, total: 1900 });
});

test.each<[string, Step['data'], string]>([
  ['failed', { kind: 'failed', note: { code: 'x', message: 'Refused.' } }, 'error'],
  ['contradicts itself', had(20, 10), 'error'],
  ['matched nothing', [], 'no_data'],
  ['went dark', [{ bursts: [], scraped: { end: ago(HOUR) } }], 'no_data'],
])('a composite cannot tell when a member %s', (_, data, status) => {
  const result = judged('journey', [
    { id: 'cart', data: had(0, 1000) },
    { id: 'pay', data },
  ]);
  expect(result.status).toBe(status);
  expect(result.reason).toMatch(/^pay: /);
});

test('each member is stale by its own limit', () => {
  const data: History[] = [{ bursts: [[ago(DAY), 0, 10]], scraped: { end: ago(20 * HOUR) } }];
  expect(
    judged('journey', [{ id: 'export', data, fields: { staleAfter: 26 * HOUR } }]).status,
  ).toBe('ok');
});

test('a dead server is not blamed on a member, so that it stays one message', () => {
  const data = { kind: 'failed', note: { code: 'unreachable', message: 'Refused.' } } as const;
  expect(judged('journey', [{ id: 'pay', data }]).reason).toBe('Refused.');
});
