import type { CheckReport } from '../../../src/core/model/result';
import { DAY, formatInstant, HOUR, MINUTE } from '../../../src/core/model/time';
import type { Backtest } from '../../../src/features/backtest/types';
import { AT, counter, gauge, runCli, startPrometheus, tempFolder } from '../../support';

const SCHEDULE = { from: AT - 9 * DAY, interval: 120 };
const during = (time: number, ago: number, length: number) =>
  time > AT - ago && time <= AT - ago + length;

/** An outage, a leak below every threshold, failures in maintenance, and a burn that goes on. */
function failures(time: number) {
  if (during(time, 5 * DAY + 7 * MINUTE, 50 * MINUTE)) return 300;
  if (during(time, 3 * DAY, 10 * HOUR)) return 20;
  if (during(time, DAY, 30 * MINUTE)) return 5000;
  return during(time, 43 * MINUTE, HOUR) ? 400 : 1;
}

const HISTORY = [
  ...['/cart', '/home'].flatMap((handler) => {
    const labels = { job: 'web', instance: 'a', handler };
    const bad = handler === '/cart' ? failures : () => 1;
    const options = { ...SCHEDULE, restarts: [AT - 5 * DAY + 20 * MINUTE] };
    return [
      counter(
        'http_requests_total',
        { ...labels, status_code: '500' },
        { ...options, events: bad },
      ),
      counter(
        'http_requests_total',
        { ...labels, status_code: '200' },
        { ...options, events: (time) => 10_000 - bad(time) },
      ),
    ];
  }),
  counter(
    'stuck_total',
    { job: 'web', instance: 'a' },
    { ...SCHEDULE, events: (time) => Number(during(time, 2 * DAY, 2 * MINUTE)) },
  ),
  gauge(
    'queue_depth',
    {},
    { ...SCHEDULE, value: (time) => (during(time, 4 * DAY, 2 * HOUR) ? 500 : 5) },
  ),
];

const SPECS = `
sli:
  name: web
  success_definition: { http_status: { error: [5xx] } }
  group_by: [handler]
  target: { success_rate: 99.9%, budget_period: 7d }
  maintenance: [{ from: ${formatInstant(AT - DAY - 3 * MINUTE)}, to: ${formatInstant(AT - DAY + 33 * MINUTE)} }]
  alerting:
    burn_rate_alerts:
      - { window: 1h, burn_rate_threshold: 14.4, severity: critical }
      - { window: 6h, burn_rate_threshold: 3, severity: warning }
    rate_based: [{ error_rate_threshold: 2%, window: 7m, severity: critical }]
    immediate_alerts: [{ condition: "Stuck \\e[2J\\n::error::", metric: stuck_total, severity: warning }]
---
sli:
  name: queue
  success_definition: { time_slices: { query: queue_depth, good_when: "< 100" } }
  target: { success_rate: 99%, budget_period: 7d }
---
sli:
  name: both
  success_definition: { journey: [web, queue] }
  target: { success_rate: 99.5%, budget_period: 7d }
`;

let url: string;
beforeAll(async () => ({ url } = await startPrometheus(HISTORY)));

const ledger = tempFolder();
const run = (args: string[], specs = SPECS) =>
  runCli([...args, '--url', url, '--ledger', ledger], { files: { 'slo-specs/all.yaml': specs } });

async function backtest(...args: string[]): Promise<Backtest> {
  const { code, stdout, stderr } = await run(['backtest', ...args, '--output', 'json']);
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  return JSON.parse(stdout);
}

test('agrees with check --at, on both sides of the edges of every episode', async () => {
  const { results } = await backtest();
  const edges = results.flatMap(({ episodes }) =>
    episodes.flatMap(({ start, end }) => [start, end ?? []].flat()),
  );
  const instants = new Set(
    edges.flatMap((edge) => [0, 5 * MINUTE].map((back) => Date.parse(edge) / 1000 - back)),
  );
  expect(instants.size).toBeGreaterThan(20);

  for (const at of [AT, ...instants].map(formatInstant)) {
    const report: CheckReport = JSON.parse((await run(['check', '--at', at, '-o', 'json'])).stdout);
    const checked = report.results.flatMap(({ id, group, alerts }) =>
      alerts
        .filter(({ firing }) => firing)
        .map(({ severity }) => `${at} ${id} ${group.handler} ${severity}`),
    );
    const replayed = results.flatMap(({ id, group, episodes }) =>
      episodes
        .filter(({ start, end }) => start <= at && (end === null || at < end))
        .map(({ severity }) => `${at} ${id} ${group.handler} ${severity}`),
    );
    expect(new Set(replayed)).toEqual(new Set(checked));
  }
});

test('finds the episodes, and the leak that no rule caught', async () => {
  const [cart] = (await backtest('--id', 'web')).results.filter(
    ({ group }) => group.handler === '/cart',
  );
  expect(cart.episodes.filter(({ severity }) => severity === 'critical')).toMatchObject([
    { start: formatInstant(AT - 5 * DAY), detectionSeconds: expect.closeTo(7 * MINUTE, -2.7) },
    { start: formatInstant(AT - 35 * MINUTE), end: null },
  ]);
  expect(cart.uncaught).toMatchObject([{ start: formatInstant(AT - 3 * DAY), bad: 6000 }]);
});

test('--target and --since replay something else', async () => {
  const { results } = await backtest(
    '--id',
    'queue',
    '--since',
    '2d',
    '--target',
    '99.5,95%',
    '--target',
    '97,5',
  );
  expect(results).toMatchObject([
    { start: formatInstant(AT - 2 * DAY), episodes: [], suggestedTarget: 0.98 },
  ]);
  expect(results[0].alternatives.map(({ target }) => target)).toEqual([0.995, 0.98, 0.975, 0.95]);
});

test('the table fits 80 columns, and text from a spec stays text', async () => {
  const { stdout } = await run(['backtest']);
  expect(stdout).toMatch(
    /web \{handler=\/cart\}[^]*critical[^]*MISSED +never[^]*Stuck[^]*SUGGESTED/,
  );
  expect(stdout).not.toContain('\u001b');
  expect(stdout.split('\n').filter((line) => line.length > 80 || line.startsWith('::'))).toEqual(
    [],
  );
});

test('an SLO without data exits 3 and hides no other', async () => {
  const { code, stdout } = await run(
    ['backtest'],
    SPECS.replace('query: queue_depth', 'query: queue_dept'),
  );
  expect(code).toBe(3);
  expect(stdout).toMatch(/critical episodes[^]*NO DATA queue\n .*queue_dept/);
});

test('a target that leaves no budget is refused', async () => {
  expect(await run(['backtest', '--target', '100%'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('leaves no error budget'),
  });
});
