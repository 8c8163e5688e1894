import { gate } from '../../../src';
import { DAY, formatInstant, HOUR } from '../../../src/core/model/time';
import { AT, runCli, type Server, startPrometheus } from '../../support';
import { ago, between, lately, service, specFor } from './services';

let server: Server;
beforeAll(async () => {
  server = await startPrometheus([
    ...service('half', 995, 5),
    ...service('spent', 100, between(ago(5 * DAY), ago(5 * DAY - HOUR), 300)),
    ...service('dark', 100, between(ago(5 * DAY), ago(5 * DAY - HOUR), 300), { to: ago(HOUR) }),
    ...service('burning', 1000, lately(HOUR, 100)),
    ...service('young', 999, 1, { from: ago(2 * DAY) }),
  ]);
});
afterAll(() => server.stop());

async function run(command: string, specs: string[], config: object, ...args: string[]) {
  const files = {
    'slo-specs/all.yaml': specs.join('---\n'),
    'slo.config.yaml': JSON.stringify(config, null, 2),
  };
  return runCli([command, '--url', server.url, ...args], { files, columns: 200 });
}

async function check(specs: string[], config: object = {}, ...args: string[]) {
  const { code, stdout } = await run('check', specs, config, '-o', 'json', ...args);
  return { code, results: JSON.parse(stdout).results };
}

describe('an enforced policy', () => {
  const enforcing = (keys: object) => ({ policies: [{ ...keys, enforce: true }] });

  test.each([
    ['burning', { fail_on: 'critical' }, { fail_on: 'never' }, [], 1],
    ['burning', { fail_on: 'critical' }, { fail_on: 'never' }, ['--fail-on', 'never'], 0],
    ['burning', { fail_on: 'critical', id: '!burning' }, { fail_on: 'never' }, [], 0],
    ['half', { min_budget: '60%' }, { fail_on: 'never' }, [], 1],
    ['half', { min_budget: '60%' }, { min_budget: 'off' }, [], 1],
    ['half', { min_budget: '10%' }, { min_budget: '60%' }, [], 1],
    ['young', { min_coverage: '90%' }, { min_coverage: '0%' }, [], 3],
  ])('on %s, %j over a spec with %j and %j exits %i', async (job, keys, policy, args, code) => {
    expect((await check([specFor(job, { policy })], enforcing(keys), ...args)).code).toBe(code);
  });

  test('says what it has replaced, and nothing beside a stricter spec', async () => {
    const output = async (fail_on: string) =>
      (
        await run(
          'check',
          [specFor('half', { policy: { fail_on } })],
          enforcing({ fail_on: 'critical' }),
        )
      ).stdout;
    expect(await output('never')).toContain(
      'The config enforces fail_on: critical, in place of fail_on: never.',
    );
    expect(await output('warning')).not.toContain('enforces');
  });

  test('needs something to enforce', async () => {
    const { code, stderr } = await run('check', [specFor('half')], enforcing({}));
    expect([code, stderr]).toEqual([2, expect.stringContaining('nothing to enforce')]);
  });
});

describe('a policy', () => {
  test.each([
    ['half', { min_budget: '60%' }, [], 1],
    ['half', { min_budget: '40%' }, [], 0],
    ['half', { min_budget: '60%' }, ['--min-budget', '10%'], 0],
    ['half', { min_budget: '60%' }, ['--fail-on', 'never'], 0],
    ['half', { min_budget: '60%' }, ['--fail-on', 'warning'], 1],
    ['half', { fail_on: 'never' }, ['--min-budget', '60%'], 1],
    ['spent', { min_budget: 'off' }, [], 0],
    ['spent', { min_budget: '-100%' }, [], 0],
    ['spent', { fail_on: 'never' }, [], 0],
    ['spent', { fail_on: 'never' }, ['--fail-on', 'critical'], 1],
    ['burning', { fail_on: 'never' }, ['--min-budget', '10%'], 0],
    ['young', { min_coverage: '50%' }, [], 3],
    ['young', { min_coverage: '50%' }, ['--min-coverage', '0%'], 0],
  ])('on %s, %j with %j exits %d', async (job, policy, args, exit) => {
    expect((await check([specFor(job, { policy })], {}, ...args)).code).toBe(exit);
  });

  test('comes from the config by label, key by key, and the spec wins', async () => {
    const policies = [
      { min_budget: '10%', warn_budget: '20%' },
      { labels: { tier: [1, 2] }, min_budget: '60%' },
    ];
    const { code, results } = await check(
      [
        specFor('half', { id: 'a', labels: { tier: 1 } }),
        specFor('half', { id: 'b', labels: { tier: 3 } }),
        specFor('half', { id: 'c', labels: { tier: 2 }, policy: { min_budget: '30%' } }),
      ],
      { policies },
    );
    expect(results.map((one) => [one.outcome, one.gate.minBudget, one.policy.warnBudget])).toEqual([
      ['failed', 0.6, 0.2],
      ['passed', 0.1, 0.2],
      ['passed', 0.3, 0.2],
    ]);
    expect([code, gate(results), gate(results, { minBudget: 0 })]).toEqual([1, 1, 0]);
  });

  test('is named as the cause of a failure', async () => {
    const { stdout } = await run('check', [specFor('half', { policy: { min_budget: '60%' } })], {});
    expect(stdout).toContain('50% of the budget is left, and the policy requires 60%.');
  });

  test('warn_budget makes a warning that passes, breaks --quiet and reaches receivers', async () => {
    const specs = [specFor('half', { policy: { warn_budget: '60%' } })];
    const sentence = '50% of the budget is left (warning below 60%).';
    const quiet = await run('check', specs, {}, '--quiet', '--fail-on', 'warning');
    expect([quiet.code, quiet.stdout]).toEqual([0, expect.stringContaining(sentence)]);

    const receivers = {
      chat: { type: 'slack', url: server.url },
      pager: { type: 'alertmanager', url: server.url },
    };
    const args = ['--dry-run', '--notify-to', 'chat', '--notify-to', 'pager'];
    const sent = await run('check', specs, { receivers }, ...args);
    expect(sent.stdout + sent.stderr).toMatch(/SLO check: 1 warning[^]*SloBudgetLow/);
  });

  test.each([{ min_budget: '120%' }, { min_coverage: 'off' }, { fail_on: 'page' }, { min: '1%' }])(
    '%j is refused',
    async (policy) => {
      expect((await run('validate', [specFor('half', { policy })], {})).code).toBe(2);
    },
  );
});

test('a pass on little history says so in its summary', async () => {
  const { stdout } = await run('check', [specFor('half'), specFor('young')], {});
  expect(stdout).toMatch(/Passed: 2 ok; 1 rests on only (2d|1d 23h) of history/);
});

test.each([
  [['--id', '!a'], 'b c'],
  [['--id', '*', '--id', '!b', '--id', '!gone'], 'a c'],
  [['--label', 'team!=x'], 'b c'],
  [['--label', 'team!=x', '--label', 'team!=y'], 'c'],
  [['--label', 'team=?*', '--label', 'team=y', '--label', 'team!=x'], 'b'],
])('the filter %j keeps %s', async (args, kept) => {
  const specs = [
    specFor('half', { id: 'a', labels: { team: 'x' } }),
    specFor('half', { id: 'b', labels: { team: 'y' } }),
    specFor('half', { id: 'c' }),
  ];
  const { stdout } = await run('validate', specs, {}, '-o', 'json', ...args);
  expect(JSON.parse(stdout).slos.map(({ id }) => id)).toEqual(kept.split(' '));
});

describe('a waiver', () => {
  const until = formatInstant(AT + DAY);
  const waiver = { until, reason: 'Security fix', approved_by: 'on-call' };

  test.each([
    ['spent', { id: 'spent' }, 0, 'exhausted'],
    ['burning', { id: 'b*' }, 0, 'critical'],
    ['spent', { labels: { team: 'x' } }, 0, 'exhausted'],
    ['spent', { labels: { team: 'y' } }, 1, 'exhausted'],
    ['spent', { until: formatInstant(AT) }, 1, 'exhausted'],
    ['spent', { from: formatInstant(AT + 1) }, 1, 'exhausted'],
    ['gone', { id: 'gone' }, 3, 'no_data'],
    ['dark', { id: 'dark' }, 3, 'exhausted'],
  ])('on %s with %j exits %d, and leaves the status %s', async (job, keys, exit, status) => {
    const specs = [specFor(job, { labels: { team: 'x' } })];
    const { code, results } = await check(specs, { waivers: [{ ...waiver, ...keys }] });
    expect([code, results[0].status, gate(results)]).toEqual([exit, status, exit]);
  });

  test.each(['table', 'json', 'markdown', 'junit', 'github', 'prometheus', 'nagios'])(
    'is shown as %s',
    async (format) => {
      const { stdout } = await run(
        'check',
        [specFor('spent')],
        { waivers: [waiver] },
        '-o',
        format,
      );
      expect(stdout).toMatch(/Security fix/);
      expect(stdout).toContain(until.slice(0, 10));
    },
  );

  test.each(['slack', 'webhook', 'alertmanager', 'pushgateway'])('reaches %s', async (type) => {
    const config = { receivers: { one: { type, url: server.url } } };
    const args = ['--waive', 'Hotfix', '--dry-run', '--notify-to', 'one', '-o', 'junit=x.xml'];
    const { stdout, stderr } = await run('check', [specFor('spent')], config, ...args);
    const [, request] = (stdout + stderr).split(/POST|PUT/);
    expect(request).toContain('Hotfix');
  });

  test('can be given for one run, with a reason', async () => {
    const { code, results } = await check([specFor('spent')], {}, '--waive', 'Hotfix');
    expect([code, results[0].waived, results[0].waiver]).toEqual([
      0,
      true,
      { reason: 'Hotfix', from: null, until: null, approvedBy: null },
    ]);
    expect((await run('check', [specFor('spent')], {}, '--waive', ' ')).code).toBe(2);
  });

  test.each([{ until }, { reason: 'x' }, { ...waiver, until: 'soon' }, { ...waiver, from: until }])(
    '%j is refused',
    async (keys) => {
      expect((await run('check', [specFor('spent')], { waivers: [keys] })).code).toBe(2);
    },
  );

  test('gets a warning from validate once it has expired or matches nothing', async () => {
    const config = {
      waivers: [waiver, { ...waiver, until: '2026-01-01' }, { ...waiver, id: 'spend' }],
      policies: [{ labels: { tier: 1 }, min_budget: '5%' }],
    };
    const { stdout } = await run('validate', [specFor('spent')], config, '-o', 'json');
    expect(JSON.parse(stdout).diagnostics).toMatchObject([
      { code: 'expired_waiver', location: { file: 'slo.config.yaml', line: 8 } },
      { code: 'unmatched_waiver', fix: 'Did you mean spent?' },
      { code: 'unmatched_policy' },
    ]);
  });
});
