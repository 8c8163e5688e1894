import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DAY, HOUR, MINUTE } from '../../../src/core/model/time';
import {
  AT,
  counter,
  gauge,
  runCli,
  type Server,
  startPrometheus,
  startProxy,
  tempFolder,
  truth,
} from '../../support';

const time = (text: string) => Date.parse(text) / 1000;
const WEEK_20 = { start: time('2026-05-11'), end: time('2026-05-18') };
const OUTAGE = time('2026-05-13T09:00:00Z');
const schedule = { from: time('2026-05-03'), interval: 5 * MINUTE };

/** /pay fails for two hours on 13 May, and again from an hour before `AT`. */
const isDown = (at: number) => (at > OUTAGE && at <= OUTAGE + 2 * HOUR) || at > AT - HOUR;
const requests = (handler: string, status_code: string, events) =>
  counter('http_requests_total', { job: 'shop', handler, status_code }, { ...schedule, events });
const bad = [
  requests('/pay', '500', (at) => (isDown(at) ? 100 : 0)),
  requests('/list', '503', 0.25),
];
const all = [
  ...bad,
  requests('/pay', '200', (at) => (isDown(at) ? 0 : 100)),
  requests('/list', '200', 400),
];
const probe = gauge('probe_success', {}, { ...schedule, value: (at) => Number(!isDown(at)) });

const api = (id: string, keys = '') => `sli:
  name: ${id}
  labels: { team: web }
  success_definition: { http_status: { success: [200], error: [5xx] } }
  target: { success_rate: 99.9%, budget_period: 7d }
  ${keys}
`;
const other = (id: string, keys: string) =>
  `sli: { name: ${id}, target: { success_rate: 99%, budget_period: 7d }, ${keys} }\n`;
const sums = (matchers: string) => `'sum(increase(http_requests_total${matchers}[{{window}}]))'`;

const files = {
  'slo-specs/api.yaml': api('api', 'alerting: { notification: chat }'),
  'slo-specs/each.yaml': api('each', 'group_by: handler'),
  'slo-specs/list.yaml': api('list', 'scope: { endpoints: /list }'),
  'slo-specs/journey.yaml': other('journey', 'success_definition: { journey: [list, api] }'),
  'slo-specs/probe.yaml': other(
    'probe',
    'success_definition: { time_slices: { query: probe_success, every: 5m, good_when: "== 1" } }',
  ),
  'slo-specs/own.yaml': other(
    'own',
    `source: { bad: ${sums('{status_code=~"5.."}')}, total: ${sums('')} }`,
  ),
};

let server: Server;
beforeAll(async () => void (server = await startPrometheus([...all, probe])));

const slo = (line: string, options = {}) =>
  runCli(line.split(' '), { files, env: { SLO_URL: server.url }, ...options });
const resultsOf = async (line: string, options = {}) =>
  JSON.parse((await slo(`${line} -o json`, options)).stdout).results;

it('reports last week as it really was, and exits 0 on a miss', async () => {
  const { code, stdout, stderr } = await slo('report --id api --period last-week -o json');
  expect([code, stderr]).toEqual([0, '']);
  const [result] = JSON.parse(stdout).results;
  expect(result).toMatchObject({
    verdict: 'missed',
    total: truth(all, WEEK_20),
    bad: truth(bad, WEEK_20),
    previous: { bad: truth(bad, { start: WEEK_20.start - 7 * DAY, end: WEEK_20.start }) },
    // The failures came between the scrapes of 08:55:11 and 10:55:11.
    incidents: [{ start: '2026-05-13T08:56:00Z', end: '2026-05-13T10:56:00Z', bad: 2406 }],
    breakdowns: [
      {
        label: 'handler',
        parts: [
          { value: '/pay', bad: 2400 },
          { value: '/list', bad: 504 },
        ],
      },
      { label: 'status_code', parts: [{ value: '500' }, { value: '503' }] },
    ],
  });
  for (const day of result.days)
    expect(day.bad).toBe(truth(bad, { start: time(day.start), end: time(day.end) }));
  expect(result.days).toHaveLength(7);
});

it('gives the figures of a check for the current period, for every kind of SLO', async () => {
  const figures = (results) =>
    results
      .map(({ id, group, total, bad, sli, budget }) =>
        JSON.stringify([id, group, total, bad, sli, budget.remaining]),
      )
      .sort();
  const reported = await resultsOf(`report --at ${AT - 427}`);
  expect(figures(reported)).toEqual(figures(await resultsOf(`check --at ${AT - 427}`)));
  expect(reported.map(({ days }) => days.length)).toEqual(Array(7).fill(8));
  expect(reported.find(({ id }) => id === 'journey').breakdowns).toMatchObject([
    { label: 'step', parts: [{ value: 'api' }, { value: 'list' }] },
  ]);
});

it('reports a period that the server has dropped from the ledger of earlier checks', async () => {
  const cwd = tempFolder();
  const proxy = await startProxy(server.url);
  const line = `--id api --ledger kept --url ${proxy.url}`;
  for (const days of [0, 2]) await slo(`check ${line} --at ${WEEK_20.end + days * DAY}`, { cwd });
  const recent = all.map((series) => ({ ...series, gaps: [[0, AT - DAY]] }));
  proxy.upstream = (await startPrometheus(recent)).url;
  const [result] = await resultsOf(`report ${line} --period last-week`, { cwd });
  expect(result).toMatchObject({
    total: truth(all, WEEK_20),
    bad: truth(bad, WEEK_20),
    incidents: [{ bad: 2406 }],
    breakdowns: [],
  });
  expect(result.notes).toMatchObject([{ code: 'lost_data' }, { code: 'no_breakdown' }]);
});

it.each([
  ['--period 2026-01', /NO DATA/],
  ['--period 2026-05 --min-coverage 95%', /95% is\s+required/],
])('exits 3 with a whole report for %s', async (flags, words) => {
  expect(await slo(`report --id list ${flags}`)).toMatchObject({
    code: 3,
    stdout: expect.stringMatching(words),
  });
});

it('exits 3 when the server fails, but not when only the period before does', async () => {
  const proxy = await startProxy(server.url, () => ({ status: 401 }));
  const line = `report --id list --period last-week --url ${proxy.url}`;
  expect(await slo(line)).toMatchObject({ code: 3, stdout: expect.stringContaining('ERROR') });
  proxy.intercept = ({ params }) =>
    Number(params.start ?? params.time) < WEEK_20.start - DAY
      ? { status: 400, body: { status: 'error', errorType: 'bad_data', error: 'no' } }
      : undefined;
  expect(await resultsOf(line)).toMatchObject([
    {
      verdict: 'met',
      previous: null,
      notes: [{ code: 'unanswered', message: expect.stringContaining('the period before') }],
    },
  ]);
});

it.each([
  ['--period 2026-06', 'June 2026 has not begun yet'],
  ['--period lastweek', 'Did you mean last-week?'],
  ['--roll-up taem', 'They have team and handler.'],
  ['--dry-run', '--dry-run needs --notify'],
])('refuses %s', async (flags, message) => {
  expect(await slo(`report ${flags}`)).toMatchObject({
    code: 2,
    stdout: '',
    stderr: expect.stringContaining(message),
  });
});

it('says why it cannot break a query down', async () => {
  const [{ notes }] = await resultsOf('report --id probe --by handler');
  expect(notes).toMatchObject([
    { code: 'no_breakdown', message: expect.stringContaining('group_by') },
  ]);
});

it('writes several formats from one evaluation', async () => {
  const { stdout, cwd } = await slo(
    'report --id each --roll-up handler -o html=out/slo.html -o csv=slo.csv',
  );
  expect(stdout).toMatch(/^HANDLER +MET/m);
  expect(readFileSync(join(cwd, 'out/slo.html'), 'utf8')).toContain('<h3>each (handler=/pay)</h3>');
  expect(readFileSync(join(cwd, 'slo.csv'), 'utf8').trim().split('\n')).toHaveLength(3);
});

describe('notifications', () => {
  async function withChat() {
    const chat = await startProxy(undefined, () => ({ body: 'ok' }));
    const cwd = tempFolder({
      'slo.config.yaml': 'receivers: { chat: { type: slack, url: "${CHAT}", retries: 0 } }',
    });
    const env = { SLO_URL: server.url, CHAT: chat.url, SLO_NOTIFY_STATE: 'told.json' };
    const heard = () =>
      chat.requests.splice(0).map(({ body }) => JSON.parse(body).text.split('\n')[0]);
    return { chat, heard, run: (line: string) => slo(line, { cwd, env }) };
  }

  it('go out from a check only when asked for, and once', async () => {
    const { run, heard } = await withChat();
    await run('check --id api');
    await run('check --id api --notify --dry-run');
    expect(heard()).toEqual([]);
    expect((await run('check --id api --notify')).code).toBe(1);
    await run('check --id api --notify');
    expect(heard()).toEqual(['SLO check: 1 critical']);
  });

  it.each(['check --fail-on never', 'report'])('that fail make "%s" exit 3', async (command) => {
    const { run, chat, heard } = await withChat();
    chat.intercept = () => ({ status: 410, body: 'channel_is_archived' });
    const failed = await run(`${command} --id api --notify -o json`);
    expect([failed.code, JSON.parse(failed.stdout).results.length]).toEqual([3, 1]);
    expect(failed.stderr).toContain('channel_is_archived');
    chat.intercept = () => ({ body: 'ok' });
    expect((await run(`${command} --id api --notify`)).code).toBe(0);
    expect(heard()).toHaveLength(2);
  });
});

it('prints nothing with --quiet, and its page leads with an incident that goes on', async () => {
  const { code, stdout, cwd } = await slo('report --id api --quiet -o html=slo.html');
  expect([code, stdout]).toEqual([0, '']);
  expect(readFileSync(join(cwd, 'slo.html'), 'utf8')).toContain('still under way for api');
});
