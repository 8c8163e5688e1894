import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Result } from '../../../src/core/model/result';
import { HOUR, MINUTE } from '../../../src/core/model/time';
import { burnRule } from '../../core/engine/fixtures';
import { AT, startProxy } from '../../support';
import { projectWith, resultsOf } from './fixtures';

async function hooked(keys: object = {}) {
  const hook = await startProxy(undefined, () => ({ body: 'ok' }));
  const url = `${hook.url}/hooks/s3cr3t-path`;
  const project = projectWith({
    hook: { type: 'webhook', url, default: true, retries: 0, ...keys },
  });
  /** The changes that one run sends, or null when it sends nothing. */
  const changesAfter = async (results: Result[], settings = {}) => {
    await project.check(results, settings);
    const [request] = hook.requests.splice(0);
    if (request === undefined) return null;
    return JSON.parse(request.body).changes.map(({ id, group, from, to }) =>
      [id, ...Object.values(group), `${from}>${to}`].join(' '),
    );
  };
  return { ...project, hook, changesAfter };
}

describe('a receiver of changes', () => {
  it('hears of a problem once, of each turn it takes, and of the recovery', async () => {
    const { changesAfter } = await hooked();
    expect(await changesAfter(resultsOf('ok'))).toBeNull();
    expect(await changesAfter(resultsOf('critical'))).toEqual(['shop ok>critical']);
    expect(await changesAfter(resultsOf('critical'))).toBeNull();
    expect(await changesAfter(resultsOf('warning'))).toEqual(['shop critical>warning']);
    expect(await changesAfter(resultsOf('ok'))).toEqual(['shop warning>ok']);
    expect(await changesAfter(resultsOf('ok'))).toBeNull();
  });

  it.each([
    ['error', 'error'],
    ['silent', 'no_data'],
    ['exhausted and silent', 'no_data'],
  ] as const)('is not told that "%s" is a recovery', async (health, status) => {
    const { changesAfter } = await hooked();
    await changesAfter(resultsOf('critical'));
    expect(await changesAfter(resultsOf(health))).toEqual([`shop critical>${status}`]);
  });

  it("keeps a group's problem through an outage, and hears when the group is gone", async () => {
    const { changesAfter } = await hooked();
    const both = resultsOf({ a: 'critical', b: 'ok' });
    expect(await changesAfter(both)).toEqual(['shop a ok>critical']);
    expect(await changesAfter(resultsOf('error'))).toEqual(['shop ok>error']);
    expect(await changesAfter(both)).toEqual(['shop error>critical']);
    expect(await changesAfter(resultsOf({ b: 'ok' }))).toEqual(['shop a critical>gone']);
  });

  it('is not told that a group which fell silent has recovered', async () => {
    const { changesAfter } = await hooked();
    await changesAfter(resultsOf({ a: 'critical', b: 'ok' }));
    const after = resultsOf({ a: 'silent', b: 'ok' });
    expect(await changesAfter(after)).toEqual(['shop a critical>gone']);
  });

  it('hears of a second immediate alert while the first still fires', async () => {
    const { changesAfter } = await hooked();
    const [result] = resultsOf('critical');
    const firing = (...conditions: string[]) => [
      { ...result, alerts: conditions.map((condition) => ({ ...result.alerts[0], condition })) },
    ];
    await changesAfter(firing('stuck'));
    expect(await changesAfter(firing('stuck', 'lost'))).toEqual(['shop critical>critical']);
    expect(await changesAfter(firing('lost'))).toBeNull();
  });

  it('hears nothing of an SLO that a run left out', async () => {
    const { changesAfter } = await hooked();
    await changesAfter(resultsOf('critical'));
    expect(await changesAfter(resultsOf('ok', { id: 'other' }))).toBeNull();
    expect(await changesAfter(resultsOf('ok'))).toEqual(['shop critical>ok']);
  });

  it('hears of no recovery from a look at the time before the problem', async () => {
    const { changesAfter } = await hooked();
    await changesAfter(resultsOf('critical'));
    expect(await changesAfter(resultsOf('ok'), { at: AT - HOUR })).toBeNull();
    expect(await changesAfter(resultsOf('critical'))).toBeNull();
  });

  it('hears of no problem from a slow run that ends after its recovery', async () => {
    const { changesAfter } = await hooked();
    await changesAfter(resultsOf('critical'));
    await changesAfter(resultsOf('ok'), { at: AT + 2 * MINUTE });
    expect(await changesAfter(resultsOf('critical'), { at: AT + MINUTE })).toBeNull();
    const again = await changesAfter(resultsOf('critical'), { at: AT + 3 * MINUTE });
    expect(again).toEqual(['shop ok>critical']);
  });

  it('hears of an incident all through which it failed, once, and of no more than five', async () => {
    const { hook, check, changesAfter } = await hooked();
    const incident = ['shop ok>critical', 'shop critical>ok'];
    for (const count of [1, 8]) {
      hook.intercept = () => ({ status: 500 });
      for (let i = 0; i < count; i++) {
        for (const health of ['critical', 'critical', 'ok'] as const)
          await check(resultsOf(health));
      }
      hook.requests.length = 0;
      hook.intercept = () => ({ status: 204 });
      expect(await changesAfter(resultsOf('ok', { id: 'other' }))).toBeNull();
      expect(await changesAfter(resultsOf('ok'))).toEqual(
        Array(Math.min(count, 5)).fill(incident).flat(),
      );
      expect(await changesAfter(resultsOf('ok'))).toBeNull();
    }
  });

  it('hears each change once from runs at once, over the same SLOs or others', async () => {
    const { hook, check } = await hooked();
    const ids = ['a', 'b', 'c'];
    for (const health of ['critical', 'ok', 'critical'] as const) {
      await Promise.all([...ids, ...ids].map((id) => check(resultsOf(health, { id }))));
      const changes = hook.requests.splice(0).flatMap(({ body }) => JSON.parse(body).changes);
      expect(changes.map(({ id, to }) => id + to).sort()).toEqual(ids.map((id) => id + health));
    }
  });

  it('hears the recovery from a replica that takes over the store', async () => {
    const { hook, check, stateFile } = await hooked();
    let text = '';
    const store = { read: async () => text, write: async (next: string) => void (text = next) };
    // The first replica is lost just after its message has arrived.
    let left = '';
    hook.intercept = () => ((left = text), { status: 204 });
    await check(resultsOf('critical'), { store });
    text = left;
    await check(resultsOf('ok'), { store });
    const heard = hook.requests.map(({ body }) => JSON.parse(body).changes.map(({ to }) => to));
    expect([heard, existsSync(stateFile)]).toEqual([[['critical'], ['critical', 'ok']], false]);
  });

  it('hears again at the next run what could not be delivered', async () => {
    const { hook, check, changesAfter } = await hooked();
    for (const [health, change] of [
      ['critical', 'ok>critical'],
      ['ok', 'critical>ok'],
    ] as const) {
      hook.intercept = () => ({ status: 503 });
      expect((await check(resultsOf(health))).delivered).toBe(false);
      hook.requests.length = 0;
      hook.intercept = () => ({ status: 204 });
      expect(await changesAfter(resultsOf(health))).toEqual([`shop ${change}`]);
    }
  });
});

it.each([
  ['problems', [null, ['shop ok>critical'], [], ['shop critical>ok'], null]],
  ['Always', [[], ['shop ok>critical'], [], ['shop critical>ok'], []]],
])('send: %s', async (send, expected) => {
  const { changesAfter } = await hooked({ send });
  const sent = [];
  for (const health of ['ok', 'critical', 'critical', 'ok', 'ok'] as const) {
    sent.push(await changesAfter(resultsOf(health)));
  }
  expect(sent).toEqual(expected);
});

describe('routing', () => {
  async function routed(results: Result[], settings = {}) {
    const hook = await startProxy(undefined, () => ({ body: 'ok' }));
    const at = (name: string) => ({ type: 'webhook', url: `${hook.url}/${name}` });
    const project = projectWith({
      all: { ...at('all'), default: true },
      team: at('team'),
      pager: at('pager'),
    });
    const run = await project.check(results, settings);
    const heard = hook.requests.map(({ path, body }) => [
      path,
      JSON.parse(body).changes.map(({ id }) => id),
    ]);
    return {
      ...run,
      heard: Object.fromEntries(heard),
      state: readFileSync(project.stateFile, 'utf8'),
    };
  }
  const alerts = [
    { ...burnRule(HOUR, 5 * MINUTE, 14.4), notify: ['pager'] },
    burnRule(HOUR, null, 3, 'warning'),
  ];
  const results = [
    ...resultsOf('critical', { id: 'fire', alerts }),
    ...resultsOf('warning', { id: 'smoke', alerts, notify: ['team'] }),
  ];

  it("follows the defaults, an SLO's names and a rule's names", async () => {
    const { heard, state } = await routed(results);
    expect(heard).toEqual({ '/all': ['fire', 'smoke'], '/team': ['smoke'], '/pager': ['fire'] });
    expect(JSON.parse(state).receivers).toHaveLength(3);
  });

  it('tells only the named receiver, of everything, with --notify-to', async () => {
    const { heard } = await routed(results, { notify: false, notifyTo: ['team'] });
    expect(heard).toEqual({ '/team': ['fire', 'smoke'] });
  });

  it('fails for a misspelled name in a spec, and still tells the others', async () => {
    const run = await routed(resultsOf('critical', { notify: ['taem'] }));
    expect(run).toMatchObject({ delivered: false, heard: { '/all': ['shop'] } });
    expect(run.stderr).toMatch(/could not notify "taem".*Did you mean "team"\?/);
  });

  it('refuses a misspelled --notify-to, and a config without receivers', async () => {
    await expect(routed([], { notifyTo: ['pagr'] })).rejects.toThrow('Did you mean "pager"?');
    await expect(projectWith({}).check([])).rejects.toThrow('Add receivers to slo.config.yaml');
  });
});

describe('the state file', () => {
  it('is versioned, and holds no address', async () => {
    const { check, stateFile, cwd } = await hooked();
    await check(resultsOf('critical'));
    const told = { id: 'shop', name: 'Shop', group: {}, status: 'critical', conditions: [] };
    expect(JSON.parse(readFileSync(stateFile, 'utf8'))).toEqual({
      version: 2,
      receivers: [{ name: 'hook', told: [{ ...told, since: '2026-05-20T12:00:00Z' }], unsent: [] }],
    });
    expect(readdirSync(cwd).sort()).toEqual(['slo.config.yaml', 'state.json']);
  });

  it('is by default one for each server, in the data folder', async () => {
    const { changesAfter, cwd } = await hooked();
    const on = (url: string) => ({ notifyState: undefined, url });
    await changesAfter(resultsOf('critical'), on('https://me:old@prod'));
    expect(await changesAfter(resultsOf('ok'), on('https://staging'))).toBeNull();
    expect(await changesAfter(resultsOf('critical'), on('https://me:new@prod/'))).toBeNull();
    expect(readdirSync(join(cwd, '.local/share/slo'))).toHaveLength(1);
  });

  it('is set aside when it is damaged', async () => {
    const { check, changesAfter, stateFile } = await hooked();
    writeFileSync(stateFile, '{"version": 1, "rece');
    expect((await check(resultsOf('ok'))).stderr).toContain('is damaged');
    expect(readFileSync(`${stateFile}.damaged`, 'utf8')).toBe('{"version": 1, "rece');
    expect(await changesAfter(resultsOf('critical'))).toEqual(['shop ok>critical']);
  });

  it('is left alone when it is from a newer version', async () => {
    const { check, stateFile, hook } = await hooked();
    writeFileSync(stateFile, '{"version": 3}');
    expect((await check(resultsOf('critical'))).stderr).toContain('from a newer slo');
    expect(hook.requests).toHaveLength(1);
    expect(readFileSync(stateFile, 'utf8')).toBe('{"version": 3}');
  });

  it('costs only a warning when it cannot be kept', async () => {
    const { check, hook } = await hooked();
    const run = await check(resultsOf('critical'), { notifyState: 'slo.config.yaml/state.json' });
    expect(run).toEqual({ delivered: true, stderr: expect.stringContaining('not a directory') });
    expect(hook.requests).toHaveLength(1);
  });

  it('is never moved or replaced when it is some other file', async () => {
    const { check, cwd } = await hooked();
    writeFileSync(join(cwd, 'notes.txt'), 'mine');
    const { stderr } = await check(resultsOf('critical'), { notifyState: 'notes.txt' });
    expect(stderr).toContain('is not a state file');
    expect(readFileSync(join(cwd, 'notes.txt'), 'utf8')).toBe('mine');
  });

  it('is not written by a dry run, which needs no secret and sends nothing', async () => {
    const { check, stateFile, hook } = await hooked({ url: '${HOOK_URL}' });
    const { delivered, stderr } = await check(resultsOf('critical'), { dryRun: true });
    expect(delivered).toBe(true);
    expect(stderr).toMatch(/hook: POST <url>\n\{[^]*"to": "critical"[^]*would send: 1 critical/);
    expect([hook.requests, existsSync(stateFile)]).toEqual([[], false]);
  });
});

describe.each([
  ['SLO_TENANT', 'tenant'],
  ['SLO_DATASOURCE', 'datasource'],
])('the default state file, with %s', (variable, flag) => {
  const by = (value?: string) => ({ notifyState: undefined, env: { [variable]: value } });

  it("does not take one server's health for another's recovery", async () => {
    const { changesAfter } = await hooked();
    expect(await changesAfter(resultsOf('critical'), by())).toEqual(['shop ok>critical']);
    expect(await changesAfter(resultsOf('critical'), by('prod'))).toEqual(['shop ok>critical']);
    expect(await changesAfter(resultsOf('ok'), by('staging'))).toBeNull();
    expect(await changesAfter(resultsOf('critical'), { ...by(), [flag]: 'prod' })).toBeNull();
  });
});
