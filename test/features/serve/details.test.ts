import { setImmediate as settle } from 'node:timers/promises';
import { Details } from '../../../src/features/serve/details';

// The workspace is the list of calls.
jest.mock('../../../src/features/inspect', () => ({
  inspect: async (calls, { id, target }) => (
    calls.push(`inspect ${id}`),
    { target, results: [{ notes: [] }] }
  ),
}));
jest.mock('../../../src/features/report', () => ({
  report: async (calls, [{ id }]) => (calls.push(`report ${id}`), { results: [{}] }),
}));

function setUp() {
  const [clock, calls] = [{ now: 6000 }, []];
  const details = new Details({ workspace: calls, options: {}, io: { now: () => clock.now } });
  const visit = (slo, status = 'ok') => {
    const result = { id: slo.id, group: {}, status, notes: [] };
    return details.request({ slo, results: [result] }, result, { length: 'auto' }, clock.now);
  };
  return { clock, calls, visit };
}

test('a crawl of every page starts two computations at once, and thirty in a minute', async () => {
  const { clock, calls, visit } = setUp();
  const slos = Array.from({ length: 100 }, (_, i) => ({ id: `slo-${i}` }));
  slos.forEach((slo) => visit(slo));
  expect(calls).toEqual(['inspect slo-0', 'report slo-0']);
  for (const expected of [30, 60]) {
    for (const slo of slos) await settle(visit(slo));
    expect(calls).toHaveLength(expected);
    clock.now += 60;
  }
});

test('an old detail is shown until the new one is there, but never for a changed spec', async () => {
  const { clock, calls, visit } = setUp();
  const slo = { id: 'a', target: 0.99 };
  await settle(visit(slo));
  expect(visit(slo).inspection).toMatchObject({ value: { target: 0.99 }, isPending: false });
  clock.now += 60;
  expect(visit(slo).inspection).toMatchObject({ value: { target: 0.99 }, isPending: true });
  await settle();
  expect(calls).toEqual(['inspect a', 'report a', 'inspect a']);
  expect(visit(slo, 'error').period).toEqual({ value: [{}], isPending: false });
  expect(visit(slo, 'critical').period).toEqual({ value: [{}], isPending: true });
  expect(visit({ ...slo, target: 0.9 }).inspection).toEqual({ isPending: true });
});
