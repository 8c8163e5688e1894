/** `--kubernetes` on a real API server, as the chart's service account. The tests build on each other. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { globSync } from 'tinyglobby';
import { parseAllDocuments } from 'yaml';
import { HOUR } from '../../src/core/model/time';
import { freePort } from '../../src/features/demo/server';
import { service, specFor } from '../features/check/services';
import {
  BIN,
  eventually,
  type Proxy,
  ROOT,
  runBin,
  startProcess,
  startPrometheus,
  startProxy,
  tempFolder,
} from '../support';
import { type Cluster, definitionOf, startCluster } from '../support/cluster';

let cluster: Cluster;
let hook: Proxy;
let env: Record<string, string>;
afterAll(() => cluster?.stop());

const objective = (namespace: string, name: string, job: string, keys = {}) => ({
  apiVersion: 'slo.internal/v1alpha1',
  kind: 'Objective',
  metadata: { namespace, name },
  spec: JSON.parse(specFor(job, { name, ...keys })),
});
const get = async (...args: string[]) =>
  JSON.parse(await cluster.kubectl(['get', ...args, '-o', 'json']));
const slo = (args: string[], files = {}) =>
  runBin([...args, '--kubernetes'], { env, cwd: tempFolder(files) });

beforeAll(async () => {
  const now = Math.floor(Date.now() / 1000);
  const life = { from: now - 8 * HOUR, to: now + HOUR };
  // Watches expire after some seconds, where they would last half an hour.
  cluster = await startCluster(['--min-request-timeout=8']);
  const { url } = await startPrometheus([
    ...service('calm', 999, 1, life),
    ...service('hot', 900, 100, life),
  ]);
  hook = await startProxy(undefined, () => ({}));
  const config = JSON.stringify({
    receivers: { hook: { type: 'webhook', url: hook.url, default: true } },
  });
  const namespaces = ['monitoring', 'shop', 'search', 'examples'];
  await cluster.apply(
    ...namespaces.map((name) => ({ apiVersion: 'v1', kind: 'Namespace', metadata: { name } })),
    definitionOf('monitoring.coreos.com/v1', 'PrometheusRule'),
  );
  const values = `prometheus.url=${url},prometheusRules.enabled=true`;
  await cluster.helm([
    'install',
    'slo',
    join(ROOT, 'deploy/helm/slo'),
    '-n',
    'monitoring',
    '--set',
    values,
  ]);
  await cluster.apply(objective('shop', 'api', 'calm'), objective('search', 'api', 'hot'));
  env = {
    KUBECONFIG: await cluster.kubeconfigOf('slo', 'monitoring'),
    SLO_URL: url,
    SLO_CONFIG: join(tempFolder({ 'config.yaml': config }), 'config.yaml'),
  };
});

describe('a command', () => {
  test('reads the cluster beside its paths', async () => {
    const { code, stdout } = await slo(['check', 'own.yaml', '-o', 'json'], {
      'own.yaml': specFor('calm'),
    });
    expect(
      JSON.parse(stdout).results.map(({ id, status, labels }) => [id, status, labels]),
    ).toEqual([
      ['calm', 'ok', {}],
      ['search.api', 'critical', { namespace: 'search' }],
      ['shop.api', 'ok', { namespace: 'shop' }],
    ]);
    expect(code).toBe(1);
  });

  test('diff only warns of the invalid Objective that a file mends', async () => {
    await cluster.apply(objective('examples', 'typo', 'calm', { taget: 1 }));
    const files = { 'fixed.yaml': JSON.stringify(objective('examples', 'typo', 'calm')) };
    const { code, stderr } = await slo(['diff', 'fixed.yaml', '--offline'], files);
    await cluster.kubectl(['delete', 'objective', 'typo', '-n', 'examples']);
    expect([code, stderr]).toEqual([0, expect.stringContaining('examples/objective/typo')]);
  });

  test('diff shows what applying a file would do', async () => {
    const files = {
      'new.yaml': JSON.stringify(
        objective('shop', 'api', 'calm', { policy: { fail_on: 'never' } }),
      ),
    };
    const { stdout } = await slo(['diff', 'new.yaml', '--offline', '-o', 'json'], files);
    expect(JSON.parse(stdout)).toMatchObject({
      unchanged: 1,
      results: [{ id: 'shop.api', loosened: true }],
    });
  });

  test('reads the examples as it reads their files, though the server sorts their keys', async () => {
    const specs = globSync('slo-specs/**/*.yaml', { cwd: ROOT, absolute: true })
      .flatMap((file) => parseAllDocuments(readFileSync(file, 'utf8'), { merge: true }))
      .map((document) => document.toJS())
      .filter((spec) => spec?.sli);
    const items = specs.map((spec, i) => ({ ...objective('examples', `example-${i}`, ''), spec }));
    await cluster.apply(...items);
    const args = ['diff', 'all.yaml', '--namespace', 'examples', '--offline', '-o', 'json'];
    const { stdout, stderr } = await slo(args, { 'all.yaml': JSON.stringify(items) });
    await cluster.kubectl([
      'delete',
      '--raw',
      '/apis/slo.internal/v1alpha1/namespaces/examples/objectives',
    ]);
    expect(stderr).toBe('');
    expect(JSON.parse(stdout).results).toEqual([]);
    expect(JSON.parse(stdout).unchanged).toBeGreaterThan(10);
  });

  test('never passes on a namespace that is forbidden, or has no specs', async () => {
    const metadata = { name: 'dev', namespace: 'shop' };
    await cluster.apply({ apiVersion: 'v1', kind: 'ServiceAccount', metadata });
    await cluster.kubectl([
      'create',
      'rolebinding',
      'dev',
      '-n',
      'shop',
      '--clusterrole=slo-view',
      '--serviceaccount=shop:dev',
    ]);
    const asDev = { env: { ...env, KUBECONFIG: await cluster.kubeconfigOf('dev', 'shop') } };
    const runs = await Promise.all([
      runBin(['inspect', 'shop.api', '--kubernetes', '--namespace', 'shop'], asDev),
      runBin(['check', '--kubernetes', '--namespace', 'shop', '--namespace', 'search'], asDev),
      runBin(['serve', '--kubernetes', '--namespace', 'shop'], asDev),
      slo(['check', '--namespace', 'shop', '--namespace', 'shpo']),
    ]);
    expect(runs).toMatchObject([
      { code: 0, stdout: expect.stringContaining('shop.api') },
      {
        code: 2,
        stderr: expect.stringMatching(
          /cannot list objectives in the namespace search: .*forbidden/,
        ),
      },
      { code: 2, stderr: expect.stringMatching(/cannot use the Lease shop\/slo: .*forbidden/) },
      { code: 2, stderr: expect.stringContaining('no specs found in the namespace shpo') },
    ]);
  });
});

describe('serve', () => {
  async function startReplica(...args: string[]) {
    const address = `127.0.0.1:${await freePort()}`;
    const rules = ['--prometheus-rules', '--rule-label', 'release=stack'];
    const flags = ['--kubernetes', '--listen', address, '--interval', '1s', ...rules, ...args];
    const running = startProcess(process.execPath, [BIN, 'serve', ...flags], { env });
    const ask = (path: string) => fetch(`http://${address}${path}`).catch(() => undefined);
    const gate = async (id: string) => (await ask(`/gate?id=${id}`))?.status;
    const metric = async (name: string) =>
      Number(
        new RegExp(`^slo_server_${name} (.*)`, 'm').exec(
          (await (await ask('/metrics'))?.text()) ?? '',
        )?.[1],
      );
    const until = (look: () => Promise<unknown>) => eventually(look, () => running.output.stderr);
    await until(async () => (await ask('/-/ready'))?.ok);
    return { ...running, gate, metric, until };
  }
  let first: Awaited<ReturnType<typeof startReplica>>;
  let second: typeof first;

  async function statusOf(namespace: string, name: string, holds: (status) => unknown) {
    let status;
    await eventually(
      async () => {
        await sleep(200);
        ({ status } = await get('objective', name, '-n', namespace));
        return status && holds(status);
      },
      () => JSON.stringify(status),
    );
    return status;
  }
  const rules = async () => (await get('prometheusrules', '-A')).items;
  const ruleNames = async () => (await rules()).map(({ metadata }) => metadata.name);
  const told = () =>
    hook.requests.flatMap(({ body }) =>
      JSON.parse(body).changes.map(({ id, to }) => `${id} ${to}`),
    );

  test('writes statuses and owned rules, and two replicas page once', async () => {
    const onLaptop = await startReplica();
    first = await startReplica('--notify');
    second = await startReplica('--notify');
    expect(await Promise.all([onLaptop, first, second].map((one) => one.metric('leader')))).toEqual(
      [0, 1, 0],
    );
    onLaptop.child.kill();
    await statusOf('shop', 'api', ({ state }) => state === 'ok');
    expect(await cluster.kubectl(['get', 'objectives', '-n', 'shop'])).toMatch(
      /STATE +TARGET +SLI +BUDGET +BURN +READY.*\napi +ok +99% +99\.9\d*% +90% +0\.1× +True/,
    );
    const { uid } = (await get('objective', 'api', '-n', 'shop')).metadata;
    await eventually(async () => (await rules()).length === 2);
    expect((await rules())[1]).toMatchObject({
      metadata: {
        namespace: 'shop',
        labels: { release: 'stack' },
        ownerReferences: [{ kind: 'Objective', uid }],
      },
      spec: { groups: [{ name: 'slo:shop.api' }] },
    });
    expect([await first.gate('search.api'), await second.gate('search.api')]).toEqual([412, 412]);
    await eventually(() => told().length > 0);
    expect(told()).toEqual(['search.api critical']);
  });

  test('writes nothing but the Lease while nothing changes', async () => {
    const before = await cluster.countWrites();
    const evaluations = await first.metric('evaluations_total');
    await first.until(async () => (await first.metric('evaluations_total')) > evaluations + 2);
    expect(await cluster.countWrites()).toBe(before);
    expect(before).toBeGreaterThan(0);
  });

  test("a mistake is shown on its resource, and takes away neither its alerts nor another's", async () => {
    await cluster.apply(
      objective('shop', 'api', 'calm', { target: '199%' }),
      objective('search', 'far', 'calm', { datasource: 'http://127.0.0.1:1' }),
      objective('search', 'thief', 'calm', { id: 'shop.api', notification: 'hok' }),
      definitionOf('pyrra.dev/v1alpha1', 'ServiceLevelObjective'),
      definitionOf('sloth.slok.dev/v1', 'PrometheusServiceLevel'),
    );
    const refused = (state: string, message: string) => ({
      state,
      conditions: [{ type: 'Ready', status: 'False', message: expect.stringContaining(message) }],
    });
    expect(await statusOf('shop', 'api', (it) => it.observedGeneration === 2)).toMatchObject(
      refused('ok', 'At "target: 199%"'),
    );
    expect(await statusOf('search', 'far', Boolean)).toMatchObject(refused('error', 'not by URL'));
    expect(await statusOf('search', 'thief', Boolean)).toMatchObject(
      refused('ok', 'Did you mean "hook"?'),
    );
    expect([await first.gate('shop.api'), await first.gate('search.far')]).toEqual([200, 503]);
    expect((await slo(['check', '--label', 'namespace=search', '--id', '!search.far'])).code).toBe(
      1,
    );

    await cluster.kubectl(['delete', 'objective', 'far', 'thief', '-n', 'search']);
    await second.until(async () => (await second.gate('search.shop.api')) === 404);
    await eventually(async () => (await ruleNames()).join() === 'slo-search.api,slo-shop.api');
  });

  test("reads Sloth's and Pyrra's resources, whose definitions came later, and leaves them alone", async () => {
    const [total, errors] = ['hits_total{job="calm"}', 'hits_total{job="calm",status_code="503"}'];
    const rate = (selector: string) => `sum(rate(${selector}[{{.window}}]))`;
    const pyrra = (namespace: string) => ({
      apiVersion: 'pyrra.dev/v1alpha1',
      kind: 'ServiceLevelObjective',
      metadata: { namespace, name: 'cart' },
      spec: {
        target: '99',
        window: '1w',
        indicator: { ratio: { errors: { metric: errors }, total: { metric: total } } },
      },
    });
    const sli = { events: { errorQuery: rate(errors), totalQuery: rate(total) } };
    await cluster.apply(pyrra('shop'), pyrra('search'), {
      apiVersion: 'sloth.slok.dev/v1',
      kind: 'PrometheusServiceLevel',
      metadata: { namespace: 'shop', name: 'pay' },
      spec: { service: 'pay', slos: [{ name: 'errors', objective: 99, sli }] },
    });
    for (const id of ['shop.cart', 'search.cart', 'shop.pay-errors']) {
      await first.until(async () => (await first.gate(id)) === 200);
    }
    await eventually(async () => (await ruleNames()).includes('slo-shop.pay-errors'));
    const { items } = await get('servicelevelobjectives,prometheusservicelevels', '-A');
    expect(items.map(({ metadata, status }) => [metadata.generation, status])).toEqual(
      items.map(() => [1, undefined]),
    );
  });

  test('outlives the API server, with its specs and its Lease', async () => {
    await cluster.stopApiServer();
    await second.until(() => second.metric('cluster_failed'));
    expect([await second.gate('shop.api'), await second.gate('search.api')]).toEqual([200, 412]);
    expect(await slo(['check'])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('cannot list'),
    });
    await cluster.startApiServer();
    await cluster.apply(objective('shop', 'api', 'calm'));
    await statusOf('shop', 'api', ({ conditions }) => conditions[0].status === 'True');
    await second.until(async () => (await second.metric('cluster_failed')) === 0);
    expect([await first.metric('leader'), await second.metric('leader')]).toEqual([1, 0]);
  });

  test('after kill -9 the standby tells what has happened since, a recovery too, and nothing twice', async () => {
    hook.requests.length = 0;
    first.child.kill('SIGKILL');
    await cluster.apply(objective('search', 'api', 'calm'), objective('shop', 'late', 'hot'));
    await statusOf('shop', 'late', ({ state }) => state === 'critical');
    await eventually(() => told().length > 0);
    expect(told().sort()).toEqual(['search.api ok', 'shop.late critical']);
  });

  test('hands the Lease over when it is stopped', async () => {
    second.child.kill('SIGTERM');
    expect(await second.ended).toMatchObject({ code: 0 });
    expect((await get('lease', 'slo', '-n', 'monitoring')).spec.holderIdentity).toBe('');
  });
});
