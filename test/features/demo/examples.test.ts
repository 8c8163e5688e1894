import { formatInstant, MINUTE } from '../../../src/core/model/time';
import { AT, ROOT, runCli, startDemoServer, tempFolder } from '../../support';

let url: string;
beforeAll(async () => ({ url } = await startDemoServer()));

async function json(args: string[], cwd = ROOT) {
  const { stdout } = await runCli([...args, '--url', url, '--output', 'json'], { cwd });
  return JSON.parse(stdout);
}

test('every example is measured in full, and only payments and the batch are in trouble', async () => {
  const { results } = await json(['check']);
  const troubled = results.filter(({ status }) => status !== 'ok');
  expect(Object.fromEntries(troubled.map(({ id, status }) => [id, status]))).toEqual({
    payments: 'critical',
    batch: 'warning',
    'batch-jobs': 'warning',
  });
  expect(results.length).toBeGreaterThan(30);
  for (const { id, sli, period, notes } of results) {
    expect({ id, isWhole: sli > 0.9 && period.coverage > 0.99 }).toEqual({ id, isWhole: true });
    expect(notes.map(({ code }) => code)).not.toContain('unmeasured');
  }
});

test('the examples have no warning, offline or against the server', async () => {
  const run = await runCli(['validate', '--strict', '--live', '--url', url], { cwd: ROOT });
  expect(run).toMatchObject({ code: 0 });
});

test("inspect finds the incident's onset and its pod", async () => {
  const { onset, contributors } = await json(['inspect', 'payments']);
  expect(onset >= formatInstant(AT - 42 * MINUTE) && onset <= formatInstant(AT - 38 * MINUTE)).toBe(
    true,
  );
  expect(contributors[0]).toMatchObject({ label: 'instance', value: 'payments-3:8080' });
});

test("verify passes the API's canary, and fails what happened to payments", async () => {
  const canary = await json([
    'verify',
    '--id',
    'api',
    '--since',
    '20m',
    '--canary',
    'track=canary',
  ]);
  expect(canary.verdict).toBe('pass');
  expect((await json(['verify', '--id', 'payments', '--since', '40m'])).results).toMatchObject([
    { verdict: 'fail', contributors: [{ value: 'payments-3:8080' }] },
  ]);
});

test('init writes a spec for each service, and check measures them all', async () => {
  const { cwd } = await runCli(['init', '--yes', '--url', url], { cwd: tempFolder() });
  const { results } = await json(['check'], cwd);
  expect(results.map(({ id }) => id).sort()).toEqual([
    'api-availability',
    'api-latency',
    'batch-availability',
    'batch-freshness',
    'blackbox-uptime',
    'payments-availability',
    'payments-latency',
    'storefront-availability',
  ]);
  for (const { budget } of results) expect(budget.remaining).toBeGreaterThanOrEqual(0.25);
});
