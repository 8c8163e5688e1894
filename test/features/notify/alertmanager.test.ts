import { HOUR, MINUTE } from '../../../src/core/model/time';
import { burnRule } from '../../core/engine/fixtures';
import { AT, type Server, startAlertmanager, startProxy } from '../../support';
import { HOSTILE, reportOf, reviewOf } from '../report/fixtures';
import { projectWith, resultsOf } from './fixtures';

let server: Server;
beforeAll(async () => void (server = await startAlertmanager()));

const clock = () => Math.floor(Date.now() / 1000);
const alerts = [burnRule(HOUR, 5 * MINUTE, 14.4), burnRule(HOUR, null, 3, 'warning')];
const fast = { alerts: alerts.slice(0, 1) };
let projects = 0;

/** A project whose alerts have a label of their own. */
function paging(keys: object = {}) {
  const env = `env-${projects++}`;
  const receiver = {
    type: 'alertmanager',
    url: server.url,
    default: true,
    labels: { env },
    ...keys,
  };
  const active = async (url = server.url) =>
    (await fetch(`${url}/api/v2/alerts?filter=env="${env}"`)).json();
  const names = async (url?: string) =>
    (await active(url))
      .map(({ labels: { alertname, severity, zone } }) =>
        [alertname, severity, zone].join(' ').trim(),
      )
      .sort();
  // Alertmanager has the real clock, so the judged instant must be near it.
  const project = projectWith({ pager: receiver });
  const check = (results, settings = {}) =>
    project.check(results, { at: clock() - 600, ...settings });
  return { ...project, check, active, names, env, receiver };
}

it('raises an alert that outlasts the gap between runs, and renews it as the same one', async () => {
  const { check, active, env } = paging({ expire_after: '3h' });
  const now = clock();
  const results = resultsOf('critical', { ...fast, labels: { team: 'web' } });
  await check(results, { at: now - 600, now: now - 600 });
  const [first] = await active();
  expect(first.labels).toEqual({
    alertname: 'SloBudgetBurn',
    severity: 'critical',
    slo: 'shop',
    team: 'web',
    env,
  });
  expect(first.annotations).toMatchObject({
    summary: 'Shop is burning its budget',
    description: results[0].reason,
  });

  await check([{ ...results[0], reason: 'Worse.' }], { at: now, now });
  const renewed = await active();
  expect(renewed).toMatchObject([{ fingerprint: first.fingerprint, startsAt: first.startsAt }]);
  expect(Date.parse(renewed[0].endsAt) / 1000).toBe(now + 3 * HOUR);
});

it('resolves each alert as it ends, from any machine', async () => {
  const { check, names, receiver } = paging();
  await check(resultsOf('critical', { alerts }));
  expect(await names()).toEqual(['SloBudgetBurn critical', 'SloBudgetBurn warning']);
  await check(resultsOf('warning', { alerts }));
  expect(await names()).toEqual(['SloBudgetBurn warning']);
  const { stderr } = await projectWith({ pager: receiver }).check(resultsOf('ok'), { at: clock() });
  expect([await names(), stderr]).toEqual([[], 'Notified pager: 0 firing, 1 resolved\n']);
});

it.each([0, 30])(
  'resolves at once what it has just raised, with a clock %d s ahead',
  async (skew) => {
    const { check, names } = paging();
    const times = { at: clock() + skew, now: clock() + skew };
    await check(resultsOf('exhausted'), times);
    expect(await names()).toEqual(['SloBudgetExhausted warning']);
    await check(resultsOf('ok'), times);
    expect(await names()).toEqual([]);
  },
);

it.each(['error', 'silent'] as const)('keeps a page alive through "%s"', async (health) => {
  const { check, names, active } = paging();
  const now = clock();
  await check(resultsOf({ a: 'critical', b: 'ok' }, fast), { now: now - 300 });
  await check(health === 'error' ? resultsOf('error') : resultsOf({ a: health, b: health }), {
    now,
  });
  expect(await names()).toEqual(
    expect.arrayContaining(['SloBudgetBurn critical a', expect.stringMatching(/^SloUnknown/)]),
  );
  for (const { endsAt } of await active()) expect(Date.parse(endsAt) / 1000).toBe(now + 2 * HOUR);
  await check(resultsOf({ b: 'ok' }));
  expect(await names()).toEqual([]);
});

it('leaves alone the alerts of other SLOs, other senders and later times', async () => {
  const [mine, theirs] = [paging(), paging()];
  await Promise.all([mine, theirs].map(({ check }) => check(resultsOf('critical', fast))));
  const labels = { alertname: 'FromRules', slo: 'shop', env: mine.env };
  const headers = { 'content-type': 'application/json' };
  await fetch(`${server.url}/api/v2/alerts`, {
    method: 'POST',
    headers,
    body: JSON.stringify([{ labels }]),
  });

  await mine.check(resultsOf('ok', { id: 'other' }));
  await mine.check(resultsOf('ok'), { at: clock() - HOUR });
  expect(await mine.names()).toEqual(['FromRules', 'SloBudgetBurn critical']);
  await mine.check(resultsOf('ok'));
  expect([await mine.names(), await theirs.names()]).toEqual([
    ['FromRules'],
    ['SloBudgetBurn critical'],
  ]);
});

it('takes any label, and knows the alert again', async () => {
  const { check, active } = paging();
  const labels = { 'k8s.io/name': HOSTILE.join(), severity: 'low', '1st': 'x', empty: '' };
  await check(resultsOf('critical', { ...fast, labels, name: HOSTILE.join() }));
  const [alert] = await active();
  expect(alert.labels).toMatchObject({
    k8s_io_name: HOSTILE.join(),
    exported_severity: 'low',
    severity: 'critical',
  });
  const again = await check(resultsOf('critical', { ...fast, labels }));
  expect(again.stderr).toContain('1 firing, 0 resolved');
});

it('posts to every member of a cluster, and reports the one that fails', async () => {
  const broken = await startProxy(undefined, ({ method }) => ({
    status: method === 'GET' ? 403 : 200,
  }));
  const { check, names } = paging({ url: [broken.url, `${server.url}/api/v2/alerts`] });
  const { delivered, stderr } = await check(resultsOf('critical', fast));
  expect([delivered, await names()]).toEqual([false, ['SloBudgetBurn critical']]);
  expect(stderr).toContain(`${broken.url} answered HTTP 403`);
  expect(broken.requests.map(({ method }) => method)).toEqual(['GET', 'POST']);
});

it("raises a report's missed objective, which a check does not resolve", async () => {
  const { report, check, names } = paging();
  await report(reportOf(reviewOf('2026-04', { slo: { target: 0.999 } })), 'last-month');
  await check(resultsOf('ok'), { at: AT });
  expect(await names()).toEqual(['SloObjectiveMissed warning']);
  await report(reportOf(reviewOf('2026-04')), 'last-month');
  expect(await names()).toEqual([]);
});
