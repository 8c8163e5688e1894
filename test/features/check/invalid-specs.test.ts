/** What a filter makes of other teams' mistakes, and what an Objective is on disk. No server is asked. */
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { type Files, runCli, tempFolder } from '../../support';
import { specFor } from './services';

const ofTeam = (team: string, job: string, keys = {}) =>
  specFor(job, { labels: { team }, ...keys });
const TYPO = { target: '199%' };
const journey = (...steps: string[]) => ({
  source: undefined,
  success_definition: { journey: steps },
});
const sloth = (team: string) => `version: prometheus/v1
service: cart
labels: { team: ${team} }
slos: [{ name: errors, objective: 199, sli: {} }]
`;

async function run(command: string, others: Files, ...args: string[]) {
  const files = { 'slo-specs/m.yaml': ofTeam('a', 'api'), ...others };
  return runCli([command, ...args], { files, columns: 200 });
}
const idsIn = (stdout: string) => JSON.parse(stdout).slos.map(({ id }) => id);

describe('a filter', () => {
  const [mine, byId] = [
    ['--label', 'team=a'],
    ['--id', 'api'],
  ];

  test.each([
    ['a wrong value', ofTeam('c', 'cart', TYPO), mine],
    ['a wrong value, by id', ofTeam('a', 'cart', TYPO), byId],
    ['a wrong value, by a pattern', ofTeam('a', 'cart', TYPO), ['--id', 'ap*']],
    ['a wrong value, by !id', ofTeam('a', 'cart', TYPO), ['--id', '!cart']],
    ['a wrong value, by !=', ofTeam('c', 'cart', TYPO), ['--label', 'team!=c']],
    ['a spec without the label', specFor('a', TYPO), mine],
    ['misspelt labels', specFor('cart', { lables: { team: 'c' } }), mine],
    ['broken YAML that shows its team', 'sli:\n  labels:\n    team: c\n\tname: a', mine],
    ['broken YAML, by id', 'sli: [', byId],
    ["Sloth's file", sloth('c'), mine],
    ['a copy of its id', ofTeam('c', 'api'), mine],
    ['a composite of a missing SLO', ofTeam('c', 'cart', journey('api', 'gone')), mine],
  ])('is not stopped by %s', async (_, text, filter) => {
    const { code, stdout, stderr } = await run(
      'explain',
      { 'slo-specs/c.yaml': text },
      '-o',
      'json',
      ...filter,
    );
    expect(stderr).toMatch(/c.yaml:\d+:\d+: warning: a spec that the filter leaves out is invalid/);
    expect([code, idsIn(stdout)]).toEqual([0, ['api']]);
  });

  test.each([
    ['nothing, without a filter', ofTeam('c', 'cart', TYPO), []],
    ["its own team's mistake", ofTeam('a', 'cart', TYPO), mine],
    ['misspelt labels', specFor('cart', { lables: { team: 'a' } }), mine],
    ['labels that are no mapping', specFor('cart', { labels: 'team=a' }), mine],
    ['broken YAML that shows its team', 'sli:\n  labels: { team: a }\n\tname: b', mine],
    ['broken YAML that shows no team', 'sli: [', mine],
    ['broken YAML with a list of teams', 'team: c\n---- {\nteam:\n  - a', mine],
    ['broken YAML, by a pattern', 'sli: [', ['--id', 'ap*']],
    ['broken YAML, by an id that is not found', 'sli: [', [...byId, '--id', 'cart']],
    ["Sloth's file", sloth('a'), mine],
    ["Sloth's file, by id", sloth('c'), ['--id', 'cart-*']],
    ['a copy of its id', ofTeam('c', 'api'), byId],
    [
      "another team's mistake in a member",
      `${ofTeam('c', 'cart', TYPO)}---\n${ofTeam('a', 'buy', journey('api', 'cart'))}`,
      mine,
    ],
  ])('is stopped by %s', async (_, text, filter) => {
    const { code, stderr } = await run('explain', { 'slo-specs/c.yaml': text }, ...filter);
    expect([code, stderr]).toEqual([2, expect.stringMatching(/\.yaml:\d+:\d+: error/)]);
  });

  test("is stopped where the config's defaults give the label", async () => {
    const files = {
      'slo-specs/c.yaml': specFor('cart', TYPO),
      'slo.config.yaml': 'defaults: { labels: { team: a } }',
    };
    expect((await run('explain', files, ...mine)).code).toBe(2);
  });

  test('tells the specs of one file apart, in documents and in a list', async () => {
    const list = [ofTeam('a', 'one'), ofTeam('c', 'two', TYPO), ofTeam('a', 'three')];
    const inList = { sli: list.map((text) => JSON.parse(text).sli) };
    for (const text of [[...list, 'team: c\n\tx: y'].join('---\n'), JSON.stringify(inList)]) {
      const { stdout } = await run('explain', { 'slo-specs/c.yaml': text }, '-o', 'json', ...mine);
      expect(idsIn(stdout)).toEqual(['one', 'three', 'api']);
    }
  });

  test('cannot leave out a file that cannot be read, or a missing path', async () => {
    const cwd = tempFolder({ 'slo-specs/m.yaml': ofTeam('a', 'api') });
    expect((await runCli(['explain', 'slo-specs', 'gone', ...byId], { cwd })).code).toBe(2);
    symlinkSync('gone', join(cwd, 'slo-specs/c.yaml'));
    expect((await runCli(['explain', ...mine], { cwd })).code).toBe(2);
  });

  test.each([
    [['validate'], 2],
    [['validate', ...mine], 0],
    [['rules'], 2],
    [['rules', ...mine], 0],
    [['diff', 'slo-specs', 'slo-specs', '--offline', ...mine], 0],
  ])('%j exits %i', async ([command, ...args], code) => {
    const files = { 'slo-specs/c.yaml': ofTeam('c', 'cart', TYPO) };
    expect(await run(command, files, ...args)).toMatchObject({ code });
  });
});

describe('an Objective on disk', () => {
  const objective = (namespace: string | undefined, name: string, keys = {}) => ({
    apiVersion: 'slo.internal/v1alpha1',
    kind: 'Objective',
    metadata: { name, namespace },
    spec: JSON.parse(specFor(name, keys)),
  });
  const explain = (...items: object[]) =>
    runCli(['explain', '-', '-o', 'json'], {
      stdin: JSON.stringify({ apiVersion: 'v1', kind: 'List', items }),
      columns: 200,
    });

  test('has the id and the label of its namespace, which its spec cannot change', async () => {
    const claim = { id: 'shop.api', labels: { namespace: 'shop' } };
    const { stdout } = await explain(
      objective(undefined, 'api'),
      objective('shop', 'api'),
      objective('shop', 'pay'),
      objective('shop', 'buy', journey('api', 'shop.pay')),
      objective('search', 'api', claim),
      { apiVersion: 'v1', kind: 'Service' },
    );
    expect(JSON.parse(stdout).slos.map(({ id, labels }) => [id, labels.namespace])).toEqual([
      ['api', undefined],
      ['shop.api', 'shop'],
      ['shop.pay', 'shop'],
      ['shop.buy', 'shop'],
      ['search.shop.api', 'search'],
    ]);
  });

  test('lets the more specific endpoint win, as a cluster keeps no order of keys', async () => {
    const endpoints = { '/api/**': '1s', '/api/*': '2s', '/api/search': '5s' };
    const success_definition = { latency: { threshold: '500ms', endpoints } };
    const source = { metric: 'request_duration_seconds' };
    const { stdout } = await explain(objective('shop', 'api', { source, success_definition }));
    expect(stdout).toMatch(
      /on \/api\/search within 5s.*on \/api\/\* within 2s.*on \/api\/\*\* within 1s/,
    );
  });

  test('cannot route its alerts as another namespace', async () => {
    const stdin = JSON.stringify(
      objective('search', 'api', { alerting: { labels: { namespace: 'shop' } } }),
    );
    const { stdout } = await runCli(['rules', '-'], { stdin });
    expect(new Set(stdout.match(/namespace: \w+/g))).toEqual(new Set(['namespace: search']));
  });

  test.each([
    [objective('search', 'buy', journey('shop.api', 'api')), 'must be in its own namespace'],
    [{ ...objective('a', 'b'), kind: 'Objectiv' }, 'Write Objective.'],
    [{ ...objective('a', 'b'), apiVersion: 'slo.intrnal/v1' }, 'Write slo.internal/v1alpha1.'],
    [{ ...objective('a', 'b'), spec: { sil: {} } }, 'Did you mean "sli"?'],
    [{ ...objective('a', 'b'), spec: undefined }, '"spec" is missing'],
  ])('with a mistake is refused, and not skipped as a manifest (%#)', async (object, message) => {
    const { code, stderr } = await explain(objective('shop', 'api'), object);
    expect([code, stderr]).toEqual([2, expect.stringContaining(message)]);
  });
});
