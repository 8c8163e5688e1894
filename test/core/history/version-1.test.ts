// version-1/ holds the files that the release at b5d0f09 wrote for this history and this spec, in two runs.
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { sha256 } from '../../../src/core/history/segment';
import { DAY, HOUR, MINUTE } from '../../../src/core/model/time';
import {
  AT,
  counter,
  gauge,
  last,
  runCli,
  startPrometheus,
  tempFolder,
  truth,
} from '../../support';

const from = AT - 4 * DAY;
const labels = { job: 'shop', instance: 'a' };

/** That release missed an hour of a crash loop, in which every scrape showed the same values. */
const restarts = Array.from({ length: 60 }, (_, i) => AT - 20 * HOUR + i * MINUTE);
const failures = (time: number) =>
  time > restarts[0] && time < restarts[0] + HOUR ? 40 : Number(time % HOUR < MINUTE);
const good = counter(
  'requests_total',
  { ...labels, status: '200' },
  { from, restarts, events: 100 },
);
const bad = counter(
  'requests_total',
  { ...labels, status: '500' },
  { from, restarts, events: failures },
);
const startTime = gauge('process_start_time_seconds', labels, {
  from,
  value: (time) => restarts.findLast((restart) => restart <= time) ?? from,
});

const SPEC = `sli:
  name: shop
  source: { metric: 'requests_total{job="shop"}', labels: { http_status: status } }
  success_definition: { http_status: { error: [5xx] } }
  target: { success_rate: 99%, budget_period: 3 days rolling }`;
const COUNTS =
  'total requests_total{job="shop",status!=""}; bad requests_total{job="shop",status!="",status=~"5.."}';

test('they open whole, and are counted again once where the server still has their hours', async () => {
  const retained = [good, bad, startTime].map((series) => ({
    ...series,
    gaps: [[0, AT - 36 * HOUR + 20 * MINUTE] as const],
  }));
  const { url } = await startPrometheus(retained);
  const ledger = tempFolder();
  const entry = sha256(JSON.stringify([url, '', COUNTS])).slice(0, 32);
  cpSync(join(__dirname, 'version-1'), join(ledger, entry), { recursive: true });
  const run = async (...args: string[]) => {
    const { stdout, stderr } = await runCli([...args, '--ledger', ledger, '-o', 'json'], {
      stdin: SPEC,
      env: { SLO_URL: url },
    });
    expect(stderr).toBe('');
    return JSON.parse(stdout);
  };
  expect((await run('ledger')).entries).toMatchObject([{ hours: 79, usedBy: ['shop'] }]);

  const expected = {
    total: truth([good, bad], last(3 * DAY)),
    bad: truth(bad, last(3 * DAY)),
    period: { coverage: 1 },
  };
  const [first] = (await run('check', '-')).results;
  const [second] = (await run('check', '-')).results;
  expect([first, second]).toMatchObject([expected, expected]);
  expect([first.fromLedger, second.fromLedger > 0.9]).toEqual([expect.closeTo(37 / 72, 6), true]);
});
