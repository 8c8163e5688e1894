import { DAY } from '../../../src/core/model/time';
import {
  AT,
  counter,
  type Proxy,
  runCli,
  startPrometheus,
  startProxy,
  tempFolder,
} from '../../support';

const SPEC = `sli: { name: Jobs, target: 99%, source: { bad: 'jobs_total{ok="no"}', total: jobs_total } }`;
const NO_STORE = { 'Cache-Control': 'no-store' };

/** What version 0.1.0 made of that header. */
const RELEASED_TENANT = '#8dcc27a82d03cdc4';

/** While this is set, every evaluation has that tenant, and no former one. */
let mockTenant: string | undefined;
jest.mock('../../../src/core/prometheus/client', () => {
  const { connect } = jest.requireActual('../../../src/core/prometheus/client');
  return {
    connect(...args: unknown[]) {
      const client = connect(...args);
      const identity = mockTenant && { tenant: mockTenant, formerTenant: undefined };
      return {
        ...client,
        beginEvaluation: (options) => ({ ...client.beginEvaluation(options), ...identity }),
      };
    },
  };
});

let frontend: Proxy;
beforeAll(async () => {
  const history = [counter('jobs_total', { ok: 'yes' }, { from: AT - DAY, events: 1 })];
  frontend = await startProxy((await startPrometheus(history)).url);
});

async function run(ledger: string, args: string[], headers = {}) {
  const config = JSON.stringify({ datasources: { main: { url: frontend.url, headers } } });
  const files = { 'slo-specs/jobs.yaml': SPEC, 'slo.config.yaml': config };
  frontend.requests.length = 0;
  const { code, stdout } = await runCli(args, { files, env: { SLO_LEDGER_DIR: ledger } });
  expect(code).toBe(0);
  return {
    stdout,
    sent: new Set(frontend.requests.map(({ headers }) => headers['cache-control'])),
  };
}

const tenantsIn = async (ledger: string) =>
  JSON.parse((await run(ledger, ['ledger', 'list', '-o', 'json'])).stdout).entries.map(
    ({ tenant }) => tenant,
  );

test("ledger refresh bypasses the frontend's cache, and check does not", async () => {
  const ledger = tempFolder();
  expect((await run(ledger, ['check'])).sent).toEqual(new Set([undefined]));
  expect((await run(ledger, ['ledger', 'refresh'])).sent).toEqual(new Set(['no-store']));
  expect(await tenantsIn(ledger)).toEqual(['']);
});

test('the header, set by hand, starts no other ledger entry', async () => {
  const ledger = tempFolder();
  await run(ledger, ['check']);
  expect((await run(ledger, ['check'], NO_STORE)).sent).toEqual(new Set(['no-store']));
  expect(await tenantsIn(ledger)).toEqual(['']);
});

test('an entry that an earlier release started for the header stays in use', async () => {
  const ledger = tempFolder();
  mockTenant = RELEASED_TENANT;
  await run(ledger, ['check'], NO_STORE);
  mockTenant = undefined;
  await run(ledger, ['check'], NO_STORE);
  expect(await tenantsIn(ledger)).toEqual([RELEASED_TENANT]);
});
