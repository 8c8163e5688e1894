import { evaluate, gate, loadSpecs, parseSpecs } from '../src';
import { DAY, MINUTE } from '../src/model/time';
import { AT, counter, runCli, startPrometheus, tempFolder } from './support';

const SPEC = `
sli:
  name: Checkout
  success_definition: { http_status: { error: [5xx] } }
  target: { success_rate: 99%, budget_period: 7d }
`;

let url: string;
beforeAll(async () => {
  const schedule = { from: AT - 8 * DAY, interval: 5 * MINUTE };
  ({ url } = await startPrometheus([
    counter('http_requests_total', { status_code: '200' }, { ...schedule, events: 995 }),
    counter('http_requests_total', { status_code: '503' }, { ...schedule, events: 5 }),
  ]));
});

test('gives the results that slo check prints', async () => {
  const cwd = tempFolder({ 'slo-specs/checkout.yaml': SPEC });
  const { slos, diagnostics } = await loadSpecs([], { cwd });
  const { results } = await evaluate(slos, { url, at: new Date(AT * 1000) });

  expect(diagnostics).toEqual([]);
  expect(results).toMatchObject([{ id: 'checkout', status: 'ok', budget: { remaining: 0.5 } }]);
  expect([gate(results), gate(results, { minBudget: 0.6 })]).toEqual([0, 1]);
  const { stdout } = await runCli(['check', '--url', url, '--output', 'json'], { cwd });
  expect(JSON.parse(stdout).results).toMatchObject(results);
});

test('keeps a ledger only where it is told to', async () => {
  const { slos } = parseSpecs(SPEC);
  const shareStored = async (ledger?: string) => {
    await evaluate(slos, { url, at: AT, ledger });
    return (await evaluate(slos, { url, at: AT, ledger })).results[0].fromLedger;
  };
  expect(await shareStored()).toBe(0);
  expect(await shareStored(tempFolder())).toBeGreaterThan(0.9);
});

test('returns problems as data', () => {
  const { diagnostics } = parseSpecs(SPEC.replace('99%', '100%'), 'inline.yaml');
  expect(diagnostics).toMatchObject([
    { level: 'error', location: { file: 'inline.yaml', line: 5 } },
  ]);
});

test('refuses milliseconds for seconds', async () => {
  await expect(evaluate([], { url, at: AT * 1000 })).rejects.toThrow('Unix seconds');
});
