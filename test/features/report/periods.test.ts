import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DAY, HOUR, MINUTE, type Span } from '../../../src/core/model/time';
import { REPORT_FORMATS } from '../../../src/features/report';
import {
  AT,
  counter,
  last,
  runCli,
  type Server,
  startPrometheus,
  startProxy,
  tempFolder,
  truth,
} from '../../support';

const time = (text: string) => Date.parse(text) / 1000;
const hours = (from: string, length: number): Span => ({
  start: time(from),
  end: time(from) + length * HOUR,
});
const within = ({ start, end }: Span, at: number) => at > start && at <= end;

const LAST_WEEK = hours('2026-05-11', 168);
const INCIDENT = hours('2026-05-17T09:00Z', 2);
const APRIL_INCIDENT = hours('2026-04-29T09:00Z', 1);
const LOAD_TEST = hours('2026-05-20T11:10Z', 0.75);

const requests = (job: string, client: string, status_code: string, events, life = {}) =>
  counter(
    'http_requests_total',
    { job, instance: 'a', client, status_code },
    { from: AT - 50 * DAY, interval: 5 * MINUTE, events, ...life },
  );
const isBroken = (at: number) => within(INCIDENT, at) || within(APRIL_INCIDENT, at);
const bad = requests('api', 'web', '500', (at) => (isBroken(at) ? 300 : 0));
const all = [bad, requests('api', 'web', '200', (at) => (isBroken(at) ? 700 : 1000))];

/** The load test's series appear with its first requests, and it runs on for five minutes too long. */
const load = (code: string, events: number) =>
  requests('shop', 'k6', code, (at) => (at <= AT ? events : 0), {
    from: LOAD_TEST.start,
    lazy: true,
  });
const [loadBad, loadGood] = [load('503', 400), load('200', 5000)];
const usersBad = requests('shop', 'web', '500', (at) => (within(LOAD_TEST, at) ? 1 : 0));
const users = [usersBad, requests('shop', 'web', '200', 10_000)];

const spec = (id: string, job: string, keys = '', period = '30d') => `sli:
  name: ${id}
  labels: { team: web }
  source: { metric: 'http_requests_total{job="${job}"}' }
  success_definition: { http_status: { error: [5xx] } }
  target: { success_rate: 99.9%, budget_period: ${period} }
  ${keys}
`;
const entry = (labels: string, to = '11:55', from = '11:10') =>
  `{ from: 2026-05-20T${from}Z, to: 2026-05-20T${to}Z, reason: Load test, labels: { ${labels} } }`;

let server: Server;
beforeAll(async () => void (server = await startPrometheus([...all, loadBad, loadGood, ...users])));

const slo = (line: string, specs = [spec('api', 'api')], options = {}) =>
  runCli(line.split(' '), {
    files: { 'slo-specs/all.yaml': specs.join('---\n') },
    env: { SLO_URL: server.url },
    ...options,
  });
const json = async (line: string, specs?: string[], options = {}) =>
  JSON.parse((await slo(`${line} -o json`, specs, options)).stdout);
const prose = (text: string) => text.replaceAll('\\', '').replace(/\s+/g, ' ');

describe("a report over a span that is not the SLO's period", () => {
  it('gives an incident the cost that inspect gives it, and the budget that check saw', async () => {
    const [result] = (await json('report --period last-week')).results;
    const { incident, results } = await json(`inspect api --at ${LAST_WEEK.end} --since 1d`);
    const cost = truth(bad, INCIDENT) / (0.001 * truth(all, last(30 * DAY, LAST_WEEK.end)));
    expect(incident.cost).toBeCloseTo(cost, 9);
    expect(result.ownBudget).toEqual({
      period: '30d rolling',
      spent: incident.cost,
      remaining: results[0].budget.remaining,
      coverage: 1,
    });
    for (const { cost: each } of [result.incidents[0], result.days[6]])
      expect(each).toBe(incident.cost);
    expect(result.incidents[0].spent).toBeCloseTo((cost * 30) / 7, 9);
  });

  it.each(['table', 'markdown', 'html'])(
    'leads with that in %s, and labels the other figure',
    async (format) => {
      const text = prose((await slo(`report --period last-week -o ${format}`)).stdout);
      expect(text).toContain(
        'Spent 83.3% of the 30d rolling budget; it was overspent by 25% at the end.',
      );
      expect(text.match(/357(\.\d)?%/g)).toHaveLength(1);
      expect(text).toMatch(/Pro rata, [^.]+ it took 357/);
    },
  );

  it('charges each calendar month its own failures', async () => {
    const [result] = (
      await json('report --from 2026-04-27 --to 2026-05-18', [
        spec('api', 'api', '', 'calendar month'),
      ])
    ).results;
    // May is still running, so its budget is that of the whole month, as in a check.
    const may =
      truth(bad, INCIDENT) / (0.001 * truth(all, hours('2026-05-01', 17 * 24)) * (31 / 17));
    const april = truth(bad, APRIL_INCIDENT) / (0.001 * truth(all, hours('2026-04-01', 30 * 24)));
    expect(result.incidents.map(({ cost }) => cost)).toEqual([
      expect.closeTo(may, 9),
      expect.closeTo(april, 9),
    ]);
    expect(result.ownBudget).toMatchObject({
      spent: expect.closeTo(may + april, 9),
      remaining: expect.closeTo(1 - may, 9),
    });
  });

  it("has no second budget when the span is the SLO's period after all", async () => {
    expect((await json('report --period 30d')).results[0].ownBudget).toBeUndefined();
  });
});

describe('a period before the data', () => {
  const reasonFor = async (job: string) =>
    (await json('report --period 2026-01', [spec('api', job)])).results[0].reason;

  it('has no data, and no mistake is sought in a selector that finds series now', async () => {
    expect(await reasonFor('api')).toMatch(/^There is no data for http_req.* in the period\.$/);
  });

  it('still shows a selector that finds none', async () => {
    expect(await reasonFor('shopp')).toContain('Did you mean "shop"?');
  });
});

describe('--from and --to', () => {
  it('count the span to the minute, and read and show its times in --timezone', async () => {
    const line = 'report --from 2026-05-17T11:35 --to 2026-05-17T14:20 --timezone europe/berlin';
    const span = hours('2026-05-17T09:35Z', 2.75);
    expect((await json(line)).results[0]).toMatchObject({
      total: truth(all, span),
      bad: truth(bad, span),
    });
    const { stdout } = await slo(line);
    expect(stdout).toContain('2h 45m to 2026-05-17 14:20 UTC+2');
    expect(stdout).toContain('17 May 11:35');
  });

  it.each(['--period 36h', '--from 2026-05-19T00:00Z'])(
    'are named in UTC when the SLOs have different time zones: %s',
    async (flags) => {
      const specs = [spec('api', 'api'), spec('east', 'api', '', '30d, timezone: Asia/Tokyo')];
      expect((await json(`report ${flags}`, specs)).title).toBe('1d 12h to 2026-05-20 12:00 UTC');
    },
  );

  it('and --period take less than an hour', async () => {
    expect((await json('report --period 30m')).results[0].total).toBe(
      truth(all, last(30 * MINUTE)),
    );
  });

  it.each([
    ['--period 1m', 'is invalid. A rolling period is from 5m to 366d long. Write'],
    ['--to 2026-05-17', '--to needs --from'],
    ['--from 2026-05-17 --period 7d', 'either --period, or --from and --to'],
    ['--from 2026-05-17 --to 2026-05-16', "before the report's end, 2026-05-16T00:00:00Z"],
    ['--from 3h', '--from "3h" is not a time. Write it like "3h ago"'],
    ['--timezone Europe/Berln', 'Did you mean Europe/Berlin?'],
  ])('refuse %s', async (flags, message) => {
    expect(await slo(`report ${flags}`)).toMatchObject({
      code: 2,
      stderr: expect.stringContaining(message),
    });
  });
});

describe('maintenance that is limited to labels', () => {
  const shop = (...entries: string[]) => [
    spec('shop', 'shop', `maintenance: [${entries.join(', ')}]`),
  ];
  const specs = shop(entry('client: k6'));
  const [month, after] = [last(30 * DAY), { start: LOAD_TEST.end, end: AT }];
  const counted = {
    total: truth(users, month) + truth([loadBad, loadGood], after),
    bad: truth(usersBad, month) + truth(loadBad, after),
  };

  it.each(['check', 'report', 'inspect shop', 'backtest'])(
    'removes only its events in %s',
    async (command) => {
      expect((await json(command, specs)).results[0]).toMatchObject(counted);
    },
  );

  it('keeps the unadjusted figures, and the history under the same ledger key', async () => {
    const options = { cwd: tempFolder() };
    const [plain] = (await json('check --ledger kept', shop(), options)).results;
    const [result] = (await json('check --ledger kept', specs, options)).results;
    expect([plain.status, result.status]).toEqual(['critical', 'ok']);
    expect(result.unadjusted).toMatchObject({ total: plain.total, bad: plain.bad });
    expect(result.fromLedger).toBeGreaterThan(0.9);
  });

  it('is shared out by time in its last hour, once only the ledger has that', async () => {
    const [proxy, empty] = await Promise.all([startProxy(server.url), startPrometheus([])]);
    const options = { cwd: tempFolder(), env: { SLO_URL: proxy.url }, now: AT + 4 * HOUR };
    await json('check --ledger kept', specs, options);
    proxy.upstream = empty.url;
    const [result] = (await json('check --ledger kept', specs, options)).results;
    expect(result.bad).toBe(truth(usersBad, month) + truth(loadBad, last(HOUR)) / 4);
    expect(result.notes).toContainEqual(expect.objectContaining({ code: 'prorated' }));
  });

  it('leaves its events out of breakdowns', async () => {
    const parts = [
      { value: 'k6', bad: truth(loadBad, after) },
      { value: 'web', bad: truth(usersBad, month) },
    ];
    expect((await json('report --by client', specs)).results[0].breakdowns[0].parts).toMatchObject(
      parts,
    );
    const { search } = await json(`inspect shop --by client --at ${LOAD_TEST.end}`, specs);
    expect(search.breakdown).toMatchObject([{ value: 'web' }]);
  });

  it('removes an event once, however many entries match it', async () => {
    const entries = [
      entry('client: k6', '11:40'),
      entry('client: k6', '11:55', '11:20'),
      entry('status_code: 503'),
    ];
    expect((await json('check', shop(...entries))).results[0]).toMatchObject(counted);
  });

  it('applies to the members of a composite', async () => {
    const both = `sli: { name: both, target: { success_rate: 99% }, success_definition: { weighted: [shop] }, maintenance: [${entry('client: k6')}] }\n`;
    expect((await json('check --id both', [...shop(), both])).results[0]).toMatchObject(counted);
  });

  it('says when it matches nothing', async () => {
    const [{ notes }] = (await json('check', shop(entry('client: k7')))).results;
    expect(notes).toMatchObject([
      { code: 'unmatched_maintenance', message: expect.stringContaining('client=k7') },
    ]);
  });

  it('is explained, and is left out of the rules', async () => {
    expect(prose((await slo('explain', specs)).stdout)).toContain('maintenance for client=k6 only');
    expect((await slo('rules', specs)).stdout).toContain('"client", "k6"');
  });

  it('is an error without counters', async () => {
    const probe = `sli: { name: probe, target: { success_rate: 99% }, maintenance: [${entry('client: k6')}],
      success_definition: { time_slices: { query: up, every: 5m, good_when: "== 1" } } }`;
    const { code, stderr } = await slo('check', [probe]);
    expect([code, prose(stderr)]).toEqual([
      2,
      expect.stringContaining('only where events are counted from counters'),
    ]);
  });

  it('is named with its reason in every format of a report', async () => {
    const outputs = REPORT_FORMATS.map((format) => `-o ${format}=${format}`).join(' ');
    const { cwd } = await slo(`report ${outputs}`, specs);
    for (const format of REPORT_FORMATS) {
      expect(prose(readFileSync(join(cwd, format), 'utf8'))).toMatch(
        format === 'json'
          ? /"reason": "Load test", "labels": { "client": "k6" }/
          : /Maintenance for 45m from 2026-05-20 11:10 UTC \(client=k6 only\): Load test\./,
      );
    }
  });
});

it('names a waiver in every format of a report whose time it touches', async () => {
  const outputs = REPORT_FORMATS.map((format) => `-o ${format}=${format}`).join(' ');
  const cwd = tempFolder({
    'slo.config.yaml':
      'waivers: [{ id: api, until: 2026-05-18T12:00:00Z, reason: Security fix, approved_by: ana }]',
  });
  await slo(`report --period last-week ${outputs}`, undefined, { cwd });
  for (const format of REPORT_FORMATS) {
    expect(prose(readFileSync(join(cwd, format), 'utf8'))).toContain(
      format === 'json'
        ? '"approvedBy": "ana"'
        : 'waived until 2026-05-18 12:00 UTC by ana: Security fix.',
    );
  }
  expect((await json('report --period 1d', undefined, { cwd })).results[0].waivers).toEqual([]);
});

it.each(['report', 'check', 'backtest'])(
  '%s never cuts two ids to the same text',
  async (command) => {
    const ids = ['east', 'west', 'north', 'south'].map(
      (zone) =>
        `checkout-service-of-the-online-shop-in-region-${zone}-availability-of-the-public-payment-endpoints`,
    );
    const { stdout } = await slo(
      `${command} --at 2026-05-19`,
      ids.map((id) => spec(id, 'shop', '', '3d')),
    );
    for (const id of ids) expect(stdout).toContain(id);
    expect(stdout.match(/checkout\S*…/g)?.[1]).toBeUndefined();
  },
);
