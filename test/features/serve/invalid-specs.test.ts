import { DAY } from '../../../src/core/model/time';
import { runCli, startPrometheus } from '../../support';
import { ago, service, specFor } from '../check/services';
import { startServe } from './support';

let prometheus: string;
beforeAll(async () => {
  const history = ['api', 'cart'].flatMap((job) => service(job, 100, 0, { from: ago(DAY) }));
  ({ url: prometheus } = await startPrometheus(history));
});

const ofTeam = (team: string, job: string, keys = {}) =>
  specFor(job, { labels: { team }, ...keys });
const API = { 'slo-specs/m.yaml': ofTeam('a', 'api') };

async function start(files: Record<string, string>) {
  const serve = await startServe(prometheus, [], { files: { ...API, ...files } });
  await serve.ready();
  const gates = (...queries: string[]) =>
    Promise.all(queries.map(async (query) => (await serve.get(`/gate?${query}`)).status));
  return { ...serve, gates };
}

test('it starts with what is valid, and shuts the gates of the rest', async () => {
  const { get, gates } = await start({
    'slo-specs/cart.yaml': ofTeam('c', 'cart', { target: '199%' }),
    'slo-specs/buy.yaml': ofTeam('d', 'buy', {
      source: undefined,
      success_definition: { journey: ['api', 'cart'] },
    }),
    'slo-specs/far.yaml': ofTeam('e', 'far', { datasource: 'http://127.0.0.1:1' }),
    'slo-specs/tab.yaml': 'sli:\n  labels: { team: f }\n\tname: tab',
  });
  expect(await gates('id=api', 'label=team=a', 'id=nobody')).toEqual([200, 200, 404]);
  const shut = [
    '',
    'id=cart',
    'id=buy',
    'id=far',
    ...[...'cdef'].map((team) => `label=team=${team}`),
  ];
  expect(await gates(...shut)).toEqual(shut.map(() => 503));
  expect((await get('/gate?id=cart')).body).toMatch(/cart: slo-specs\/cart.yaml:1: .*199/i);

  const { results } = JSON.parse((await get('/api/v1/results')).body);
  expect(results.map(({ id, status, notes }) => [id, status, notes[0].code]).slice(1)).toEqual(
    ['buy', 'cart', 'slo-specs/tab.yaml', 'far'].map((id) => [id, 'error', 'invalid_spec']),
  );
  for (const page of ['/', '/slo/cart']) expect((await get(page)).body).toContain('199');
  const { body } = await get('/metrics');
  expect(body).toContain('slo_spec_invalid{slo="cart",file="slo-specs/cart.yaml",team="c"} 1\n');
  expect(body).toMatch(/config_failed 0\n[^]*invalid_specs 4\n/);
});

test('a broken file keeps its last good version, while other files go on changing', async () => {
  const { get, gates, write, until } = await start({ 'slo-specs/cart.yaml': ofTeam('c', 'cart') });
  write({
    'slo-specs/cart.yaml': 'sli: [',
    'slo-specs/new.yaml': ofTeam('a', 'api', { id: 'new' }),
  });
  await until('/gate?id=new', ({ status }) => status === 200);
  expect(await get('/gate?label=team=c')).toMatchObject({
    status: 200,
    body: expect.stringMatching(/cart: The last good version is in use.*not valid YAML/),
  });
  expect((await get('/gate?label=team=a')).body).not.toContain('last good');

  // A copy of an id does not take it over, though its file comes first.
  write({ 'slo-specs/cart.yaml': ofTeam('c', 'dark', { id: 'api' }) });
  await until('/gate?label=team=c', ({ body }) => body.includes('already taken'));
  expect(await gates('id=api', 'label=team=a', 'label=team=c')).toEqual([200, 200, 503]);

  write({ 'slo-specs/cart.yaml': ofTeam('c', 'cart') });
  await until('/metrics', ({ body }) => body.includes('slo_server_invalid_specs 0'));
  expect(await gates('')).toEqual([200]);
});

test('two broken specs in one file each keep their own version', async () => {
  const both = (keys: object) =>
    ['cart', 'cart-eu'].map((id) => specFor('cart', { id, ...keys })).join('---\n');
  const { gates, write, until } = await start({ 'slo-specs/cart.yaml': both({}) });
  write({ 'slo-specs/cart.yaml': both({ datasource: 'mars' }) });
  await until('/metrics', ({ body }) => body.includes('slo_server_invalid_specs 2'));
  expect(await gates('')).toEqual([200]);
});

test.each([
  [['--at', '2h ago'], 'use --delay'],
  [['--namespace', 'shop'], '--namespace needs --kubernetes'],
  [['--prometheus-rules'], 'need --kubernetes'],
  [['--rule-label', 'a=b'], 'needs --prometheus-rules'],
  [['--id', 'apu'], 'Did you mean api?'],
])('%j is a usage error', async (args, message) => {
  const { code, stderr } = await runCli(['serve', ...args], { files: API });
  expect([code, stderr]).toEqual([2, expect.stringContaining(message)]);
});
