/** From a spec, through a real Prometheus, to the receiver that a real Alertmanager chooses. */
import { parse } from 'yaml';
import { DAY, HOUR, MINUTE } from '../../../src/core/model/time';
import {
  counter,
  runCli,
  type Server,
  startAlertmanager,
  startPrometheus,
  tempFolder,
} from '../../support';

const NOW = Math.floor(Date.now() / 60_000) * 60;
const ONSET = NOW - 20 * MINUTE;
const schedule = { from: NOW - 4 * DAY, to: NOW + HOUR };
const history = [
  counter('till_total', { job: 'till', code: '200' }, { ...schedule, events: 100 }),
  counter(
    'till_total',
    { job: 'till', code: '500' },
    { ...schedule, events: (time) => (time > ONSET ? 100 : 0) },
  ),
];

/** Routes as a team that pages from Sloth or Pyrra has them. */
const ROUTES = `
route:
  receiver: unrouted
  routes:
    - receiver: pager
      matchers: [alertname="TillErrors", sloth_service="till", sloth_severity="page", severity="wake-me", desk="shop"]
    - receiver: tickets
      matchers: [alertname="TillErrors", sloth_id="till-sales", sloth_severity="ticket", queue="till"]
    - receiver: pyrra
      matchers: [alertname=~"ErrorBudgetBurn|TillAbsent", job="till", team="shop"]
receivers: [{ name: unrouted }, { name: pager }, { name: tickets }, { name: pyrra }]
`;

const sloth = (metric = 'till_total') => `
version: prometheus/v1
service: till
labels: { owner: shop-team }
slos:
  - name: sales
    objective: 99.9
    sli:
      events:
        error_query: sum(rate(${metric}{code="500"}[{{.window}}]))
        total_query: sum(rate(${metric}[{{.window}}]))
    alerting:
      name: TillErrors
      labels: { desk: shop }
      annotations:
        summary: '{{ $labels.sloth_service }} is failing'
        runbook: https://wiki.example.com/{{$labels.sloth_slo}}
      page_alert: { labels: { severity: wake-me } }
      ticket_alert: { labels: { queue: till } }
`;

const pyrra = (metric = 'till_total') => `
apiVersion: pyrra.dev/v1alpha1
kind: ServiceLevelObjective
metadata:
  name: till
  labels: { pyrra.dev/team: shop }
  annotations: { pyrra.dev/runbook_url: 'https://wiki.example.com/till' }
spec:
  target: '99.9'
  window: 30d
  indicator:
    ratio:
      errors: { metric: '${metric}{job="till",code="500"}' }
      total: { metric: '${metric}{job="till"}' }
  alerting: { absentName: TillAbsent, severities: { absent: page } }
`;

const NATIVE = `
sli:
  name: Till
  owner: shop-team
  runbook: https://wiki.example.com/till?a=1&b=2|3
  annotations: { dashboard: 'https://graphs.example.com/{{ $labels.slo }}', hint: '{{ 1 }} <!here>' }
  source: { bad: 'till_total{code="500"}', total: till_total }
  target: { success_rate: 99% }
  alerting:
    alert_name: TillBurn
    labels: { desk: shop }
    burn_rate_alerts:
      - { window: 1h, burn_rate_threshold: 2, severity: page, for: 10m, labels: { pager: day } }
`;

let prometheus: Server;
let alertmanager: Server;
beforeAll(async () => {
  [prometheus, alertmanager] = await Promise.all([
    startPrometheus(history),
    startAlertmanager({ config: ROUTES }),
  ]);
});

const active = async (filter: string) =>
  (await fetch(`${alertmanager.url}/api/v2/alerts?filter=${encodeURIComponent(filter)}`)).json();
const receiversOf = (alerts) => alerts.map(({ receivers }) => receivers[0].name).sort();
const post = (alerts) =>
  fetch(`${alertmanager.url}/api/v2/alerts`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify(alerts),
  });

let projects = 0;

function project(spec: string) {
  const env = `env-${projects++}`;
  const receivers = {
    am: { type: 'alertmanager', url: alertmanager.url, default: true, labels: { env } },
    chat: { type: 'slack', url: alertmanager.url },
  };
  const config = JSON.stringify({ public_url: 'https://slo.example.com/', receivers });
  const cwd = tempFolder({ 'slo-specs/a.yaml': spec, 'slo.config.yaml': config });
  const run = (args: string[], now = NOW) =>
    runCli(args, { cwd, now, env: { SLO_URL: prometheus.url } });
  return {
    env,
    run,
    async notify(at = NOW) {
      const { stdout, code } = await run(['check', '--notify', '-o', 'json', '--at', String(at)]);
      return { code, result: JSON.parse(stdout).results[0], alerts: await active(`env="${env}"`) };
    },
    async rules() {
      const { groups } = parse((await run(['rules'])).stdout);
      return groups[0].rules.filter((rule) => rule.alert);
    },
  };
}

describe("a Sloth file's alerts", () => {
  const identity = {
    alertname: 'TillErrors',
    sloth_id: 'till-sales',
    sloth_service: 'till',
    sloth_slo: 'sales',
    owner: 'shop-team',
    desk: 'shop',
  };
  /** The labels that Sloth's own two rules give this file's alerts. */
  const page = { ...identity, sloth_severity: 'page', severity: 'wake-me' };
  const ticket = { ...identity, sloth_severity: 'ticket', queue: 'till' };

  it("are routed as Sloth's own, from --notify", async () => {
    await post([page, ticket].map((labels) => ({ labels: { ...labels, env: 'sloth' } })));
    const own = receiversOf(await active('env="sloth"'));
    const { alerts } = await project(sloth()).notify();
    const burning = alerts.filter(({ labels }) => labels.alertname === 'TillErrors');
    expect([own, receiversOf(burning)]).toEqual([['pager', 'tickets'], own]);
    expect(burning.find(({ labels }) => labels.sloth_severity === 'page')).toMatchObject({
      labels: page,
      generatorURL: 'https://slo.example.com/slo/till-sales',
      annotations: { summary: 'till is failing', runbook_url: 'https://wiki.example.com/sales' },
    });
    const spent = alerts.find(({ labels }) => labels.alertname === 'SloBudgetExhausted');
    expect(spent.labels).toMatchObject({ desk: 'shop', severity: 'warning' });
    expect(spent.annotations.summary).toBe('till-sales has overspent its budget');
  });

  it("are routed as Sloth's own, from the rules, and so is the one on absent data", async () => {
    const rules = await project(sloth()).rules();
    expect(rules).toMatchObject([
      { annotations: { summary: 'till is failing', runbook: 'https://wiki.example.com/sales' } },
      {},
      { annotations: { summary: 'till-sales has no data' } },
    ]);
    const sent = rules.map(({ alert, labels }) => ({ ...labels, alertname: alert, env: 'rules' }));
    expect(sent).toMatchObject([page, ticket, { ...page, condition: 'no_data' }]);
    await post(sent.map((labels) => ({ labels })));
    expect(receiversOf(await active('env="rules"'))).toEqual(['pager', 'pager', 'tickets']);
  });

  it('page for absent data, but not for a server that does not answer', async () => {
    const { alerts } = await project(sloth('gone_total')).notify();
    expect(alerts).toMatchObject([{ labels: page, receivers: [{ name: 'pager' }] }]);
    const { run, env } = project(sloth());
    await run(['check', '--notify', '--url', `${prometheus.url}/nothing`]);
    expect(await active(`env="${env}"`)).toMatchObject([
      { labels: { alertname: 'SloDatasourceDown', severity: 'warning' } },
    ]);
  });

  it('replace the alert that version 0.1 raised under its own name', async () => {
    const { notify, env } = project(sloth());
    await post([
      {
        labels: { alertname: 'SloBudgetBurn', severity: 'critical', slo: 'till-sales', env },
        annotations: { sent_by: `slo check (receiver am, env=${env})` },
        startsAt: new Date((NOW - 10 * MINUTE) * 1000),
      },
    ]);
    const names = (await notify()).alerts.map(({ labels }) => labels.alertname);
    expect(names.sort()).toEqual(['SloBudgetExhausted', 'TillErrors', 'TillErrors']);
  });
});

it("keeps a Pyrra file's names, labels and waits", async () => {
  const { notify, rules } = project(pyrra());
  const fast = { short: '5m', long: '1h4m', exhaustion: '2d3h25m42s', severity: 'critical' };
  const burning = (await notify()).alerts.filter(({ labels }) => labels.long);
  // The two slow tiers fire too, but have not done so for an hour.
  expect(burning.map(({ labels }) => labels.long).sort()).toEqual(['1h4m', '6h26m']);
  expect(receiversOf(burning)).toEqual(['pyrra', 'pyrra']);
  const written = await rules();
  expect(written[0]).toMatchObject({ alert: 'ErrorBudgetBurn', for: '2m', labels: fast });
  expect(written[4]).toMatchObject({
    alert: 'TillAbsent',
    labels: { severity: 'page', job: 'till', team: 'shop' },
    annotations: { runbook_url: 'https://wiki.example.com/till' },
  });
  expect(receiversOf((await project(pyrra('gone_total')).notify()).alerts)).toEqual(['pyrra']);
});

describe('a spec of our own', () => {
  const labels = { severity: 'page', owner: 'shop-team', desk: 'shop', pager: 'day' };
  const annotations = {
    runbook_url: 'https://wiki.example.com/till?a=1&b=2|3',
    slo_url: 'https://slo.example.com/slo/till',
    dashboard: 'https://graphs.example.com/till',
  };

  it('fails the gate at once, and pages once its rule has fired for long enough', async () => {
    const { notify } = project(NATIVE);
    const early = await notify(ONSET + 8 * MINUTE);
    expect(early).toMatchObject({
      code: 1,
      alerts: [],
      result: { severity: 'critical', alerts: [{ firing: true, pending: true, for: '10m' }] },
    });
    expect(early.result.notes.map(({ code }) => code)).toContain('pending');
    const due = await notify(ONSET + 14 * MINUTE);
    expect(due.result.alerts[0].pending).toBeUndefined();
    expect(due.alerts).toMatchObject([
      { labels: { ...labels, alertname: 'TillBurn' }, annotations },
    ]);
    // Pending again is no recovery.
    expect((await notify(ONSET + 8 * MINUTE)).alerts).toHaveLength(1);
  });

  it('tells a chat after the wait, with links and nothing else that is not plain text', async () => {
    const { run } = project(NATIVE);
    const told = async (at: number) =>
      (await run(['check', '--notify-to', 'chat', '--dry-run', '--at', String(at)])).stderr;
    expect(await told(ONSET + 8 * MINUTE)).toContain('nothing new to send');
    const message = await told(NOW);
    expect(message).toContain('<https://wiki.example.com/till?a=1&amp;b=2%7C3|Runbook>');
    expect(message).toContain('<https://slo.example.com/slo/till|Details>');
    expect(message).toMatch(/owner: shop-team .* alert: TillBurn .* &lt;!here&gt;/);
  });

  it('gives the same to the rules, the alert on absent data and inspect', async () => {
    const { rules, run } = project(NATIVE);
    expect(await rules()).toMatchObject([
      { alert: 'TillBurn', for: '10m', labels, annotations: { hint: '{{ "{{" }} 1 }} <!here>' } },
      { alert: 'SloServiceDown', labels, annotations },
      { alert: 'SloNoData', labels, annotations },
    ]);
    const { stdout } = await run(['inspect', 'till']);
    expect(stdout).toMatch(/^Owner +shop-team\nRunbook +https:\/\/wiki.example.com\/till/m);
  });

  it.each([
    ['runbook: javascript:alert(1)', 'not an http or https link'],
    ['alerting: { labels: { alertname: x } }', 'It comes from "alert_name"'],
    ['alerting: { for: soon }', 'soon'],
  ])('refuses %s', async (line, message) => {
    const spec = `sli:\n  name: a\n  source: { bad: b_total, total: a_total }\n  target: { success_rate: 99% }\n  ${line}`;
    const { code, stdout, stderr } = await project(spec).run(['validate']);
    expect([code, stdout + stderr]).toEqual([2, expect.stringContaining(message)]);
  });
});

it('takes the public URL from SLO_PUBLIC_URL, but none with a password', async () => {
  const rules = (url: string) =>
    runCli(['rules'], { files: { 'slo-specs/a.yaml': NATIVE }, env: { SLO_PUBLIC_URL: url } });
  expect((await rules('https://example.com/ops/')).stdout).toContain('.com/ops/slo/till');
  const { code, stderr } = await rules('https://me:hunter2@example.com');
  expect([code, stderr.includes('hunter2')]).toEqual([2, false]);
});
