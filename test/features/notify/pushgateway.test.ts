import { spawnSync } from 'node:child_process';
import { DAY } from '../../../src/core/model/time';
import { renderReportMetrics } from '../../../src/features/report/view/metrics';
import { AT, counter, runCli, type Server, startPrometheus, startPushgateway } from '../../support';
import { HOSTILE, reportNamed, reportOf, reviewOf } from '../report/fixtures';
import { projectWith, resultsOf } from './fixtures';

let server: Server;
beforeAll(async () => void (server = await startPushgateway()));

const pushing = (keys: object) =>
  projectWith({ metrics: { type: 'pushgateway', url: server.url, default: true, ...keys } });

async function samplesOf(job: string, metric: string) {
  const { data } = await (await fetch(`${server.url}/api/v1/metrics`)).json();
  return data
    .filter(({ labels }) => labels.job === job)
    .flatMap((group) => group[metric]?.metrics ?? []);
}

it('replaces the figures of the run before, so that none outlives its result', async () => {
  const { check } = pushing({});
  await check([...resultsOf('exhausted'), ...resultsOf('ok', { id: 'removed' })]);
  expect(await samplesOf('slo', 'slo_budget_remaining_ratio')).toHaveLength(2);
  await check(resultsOf('error'));
  expect(await samplesOf('slo', 'slo_budget_remaining_ratio')).toEqual([]);
  const statuses = await samplesOf('slo', 'slo_status');
  expect(statuses.filter(({ value }) => value === '1')).toMatchObject([
    { labels: { slo: 'shop', status: 'error' } },
  ]);
});

it.each([
  ['check', 'slo_evaluated_timestamp_seconds'],
  ['report', 'slo_report_end_timestamp_seconds'],
])('keeps the current figures through slo %s --at', async (command, timestamp) => {
  const { url } = await startPrometheus([
    counter('jobs_total', { ok: 'yes' }, { from: AT - 20 * DAY, interval: 240, events: 1 }),
  ]);
  const { cwd } = pushing({ job: command });
  const spec = `sli: { name: Jobs, source: { bad: 'jobs_total{ok="no"}', total: jobs_total }, target: 99% }`;
  const run = (...more: string[]) =>
    runCli([command, '--url', url, '--notify', ...more], {
      cwd,
      files: { 'slo-specs/jobs.yaml': spec },
    });
  await run();
  const past = await run('--at', '2h ago');
  expect(past).toMatchObject({ code: 0, stderr: expect.stringContaining('"metrics" is left out') });
  const [{ value }] = await samplesOf(command, timestamp);
  expect(Number(value)).toBe(AT);
});

it('groups by any job and labels', async () => {
  const labels = { path: '/a b/ü', dots: '..' };
  const { delivered } = await pushing({ job: 'ci/main', labels }).check(resultsOf('ok'));
  expect(delivered).toBe(true);
  expect(await samplesOf('ci/main', 'slo_sli_ratio')).toMatchObject([{ labels, value: '1' }]);
});

it("keeps groups apart whose label has the name of one of the receiver's", async () => {
  const { check } = pushing({ job: 'clash', labels: { zone: 'eu' } });
  expect((await check(resultsOf({ a: 'ok', b: 'ok' }))).delivered).toBe(true);
  expect(await samplesOf('clash', 'slo_sli_ratio')).toMatchObject([
    { labels: { zone: 'eu', exported_zone: 'a' } },
    { labels: { zone: 'eu', exported_zone: 'b' } },
  ]);
});

it("keeps a report's figures beside a check's", async () => {
  const { check, report } = pushing({ job: 'both' });
  await report(reportOf(reviewOf('2026-04')), 'last-month');
  await check(resultsOf('ok'));
  expect(await samplesOf('both', 'slo_report_budget_remaining_ratio')).toMatchObject([
    { labels: { slo: 'shop', report: 'last-month' }, value: '0.7' },
  ]);
});

it.each(HOSTILE)('takes %j as a label', async (text) => {
  const { delivered } = await pushing({ job: 'odd' }).report(reportNamed(text), 'current');
  expect(delivered).toBe(true);
  const [{ labels }] = await samplesOf('odd', 'slo_report_sli_ratio');
  expect(Object.values(labels)).toContain(text.replace('\u001b', '\\u001b'));
});

it("writes a report's metrics as promtool wants them", () => {
  const input = renderReportMetrics(reportOf(reviewOf('2026-04')));
  const { status, stderr } = spawnSync('promtool', ['check', 'metrics'], {
    input,
    encoding: 'utf8',
  });
  expect([status, stderr]).toEqual([0, '']);
});
