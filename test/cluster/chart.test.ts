/** The chart on a real API server. No pod can be scheduled, so its container's command runs here. */
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { parse, parseAllDocuments } from 'yaml';
import { HOUR } from '../../src/core/model/time';
import { examplesIn } from '../docs/fences';
import {
  BIN,
  counter,
  eventually,
  ROOT,
  runBin,
  startProcess,
  startPrometheus,
  startProxy,
  tempFolder,
} from '../support';
import { type Cluster, startCluster } from '../support/cluster';

const CHART = join(ROOT, 'deploy/helm/slo');
const URL_ONLY = { prometheus: { url: 'http://prometheus:9090' } };
const EVERYTHING = {
  ...URL_ONLY,
  namespaces: ['shop', 'search'],
  config: { receivers: { hook: { type: 'webhook', url: '${HOOK}', default: true } } },
  secrets: { HOOK: 'http://hook' },
  existingSecrets: ['more'],
  prometheusRules: { enabled: true, labels: { release: 'stack' } },
  ingress: { enabled: true, host: 'slo.example.com', tlsSecret: 'tls', className: 'nginx' },
  serviceMonitor: { enabled: true, labels: { release: 'stack' } },
  alerts: { enabled: true, alertLabels: { team: 'sre' } },
  grafanaDashboard: { enabled: true },
  persistence: { enabled: false },
  extraEnv: [{ name: 'SLO_TENANT', value: 'a' }],
  extraVolumes: [{ name: 'ca', secret: { secretName: 'ca' } }],
  extraVolumeMounts: [{ name: 'ca', mountPath: '/etc/ca' }],
  podAnnotations: { note: 'a: b' },
  nodeSelector: { pool: 'infra' },
  tolerations: [{ key: 'infra', operator: 'Exists' }],
};

let cluster: Cluster;
afterAll(() => cluster?.stop());

const objectsIn = (text: string) =>
  parseAllDocuments(text)
    .map((one) => one.toJS())
    .filter(Boolean);
const helm = (args: string[], values: object) =>
  cluster.helm([...args, CHART, '--values=-'], JSON.stringify(values));
const install = (name: string, values: object) =>
  helm(['upgrade', '--install', '-n', 'monitoring', name], values);
const render = async (values: object) =>
  objectsIn(await helm(['template', '-n', 'monitoring', 'slo'], values));
const get = async (kind: string, name: string) =>
  JSON.parse(await cluster.kubectl(['get', kind, name, '-n', 'monitoring', '-o', 'json']));
const decode = (text: string) => Buffer.from(text, 'base64').toString();

/** The standard is enforced on pods, and not on what makes them. */
const admit = (spec: object, namespace = 'monitoring') =>
  cluster.kubectl(
    ['create', '--dry-run=server', '-n', namespace, '-f', '-'],
    JSON.stringify({ apiVersion: 'v1', kind: 'Pod', metadata: { name: 'trial' }, spec }),
  );

const NOW = Math.floor(Date.now() / 1000);
let prometheus: string;

beforeAll(async () => {
  const requests = (job: string, status_code: string, labels = {}) =>
    counter(
      'http_requests_total',
      { job, status_code, ...labels },
      { from: NOW - 2 * HOUR, to: NOW + 600, interval: 15, events: 500 },
    );
  const pods = (job: string, hash: string, code: string) =>
    requests(job, code, { instance: hash, rollouts_pod_template_hash: hash });
  const history = [
    pods('calm', 'old', '200'),
    pods('hot', 'old', '200'),
    pods('hot', 'new', '200'),
    pods('hot', 'new', '500'),
  ];
  [cluster, { url: prometheus }] = await Promise.all([startCluster(), startPrometheus(history)]);
  const labels = { 'pod-security.kubernetes.io/enforce': 'restricted' };
  const schema = {
    openAPIV3Schema: { type: 'object', 'x-kubernetes-preserve-unknown-fields': true },
  };
  await cluster.apply(
    ...['monitoring', 'shop', 'search'].map((name) => ({
      apiVersion: 'v1',
      kind: 'Namespace',
      metadata: { name, labels },
    })),
    // These stand for the Prometheus Operator's definitions.
    ...['ServiceMonitor', 'PrometheusRule'].map((kind) => ({
      apiVersion: 'apiextensions.k8s.io/v1',
      kind: 'CustomResourceDefinition',
      metadata: { name: `${kind.toLowerCase()}s.monitoring.coreos.com` },
      spec: {
        group: 'monitoring.coreos.com',
        scope: 'Namespaced',
        names: { kind, plural: `${kind.toLowerCase()}s` },
        versions: [{ name: 'v1', served: true, storage: true, schema }],
      },
    })),
  );
  await install('slo', URL_ONLY);
  await install('all', EVERYTHING);
});

describe('the objects', () => {
  test.each(['slo', 'all'])(
    'of the release %s hold no field that the API server does not know',
    async (name) => {
      const manifest = await cluster.helm(['get', 'manifest', name, '-n', 'monitoring']);
      const strictly = [
        '--dry-run=server',
        '--server-side',
        '--force-conflicts',
        '--validate=strict',
      ];
      const applied = await cluster.kubectl(
        ['apply', ...strictly, '--warnings-as-errors', '-f', '-'],
        manifest,
      );
      expect(applied.trim().split('\n')).toHaveLength(objectsIn(manifest).length);
    },
  );

  test('make two pods with a volume each, which the restricted standard admits', async () => {
    const { spec } = await get('statefulset', 'slo');
    expect(spec).toMatchObject({
      replicas: 2,
      volumeClaimTemplates: [{ metadata: { name: 'data' } }],
    });
    const pod = spec.template.spec;
    pod.volumes.push({ name: 'data', persistentVolumeClaim: { claimName: 'data-slo-0' } });
    await admit(pod);
    await admit((await get('statefulset', 'all')).spec.template.spec);
    await expect(admit({ ...pod, securityContext: {} })).rejects.toThrow('violates PodSecurity');
  });

  test('keep their token through an upgrade, and secrets out of the pod and the config', async () => {
    const { data } = await get('secret', 'all-token');
    await install('all', { ...EVERYTHING, interval: '30s' });
    expect((await get('secret', 'all-token')).data).toEqual(data);
    expect(decode(data.token)).toMatch(/^\w{40}$/);
    const open = JSON.stringify([await get('statefulset', 'all'), await get('configmap', 'all')]);
    for (const secret of [decode(data.token), 'http://hook']) expect(open).not.toContain(secret);
  });

  test('hold no Secret or config when both are given by reference', async () => {
    const auth = { existingSecret: 'mine', existingSecretKey: 'key' };
    const objects = await render({
      existingConfigMap: 'own',
      auth,
      serviceMonitor: { enabled: true },
    });
    const of = (wanted: string) => objects.find(({ kind }) => kind === wanted);
    expect([of('Secret'), of('ConfigMap')]).toEqual([undefined, undefined]);
    const token = { name: 'mine', key: 'key' };
    expect(of('ServiceMonitor').spec.endpoints[0].authorization.credentials).toEqual(token);
    expect(of('StatefulSet').spec.template.spec).toMatchObject({
      containers: [
        {
          env: [{ name: 'NODE_OPTIONS' }, { valueFrom: { secretKeyRef: token } }],
          args: expect.arrayContaining(['--notify']),
        },
      ],
      volumes: [{ configMap: { name: 'own' } }],
    });
  });

  test('hand Grafana the dashboard', async () => {
    const { metadata, data } = await get('configmap', 'all-dashboard');
    expect(metadata.labels.grafana_dashboard).toBe('1');
    expect(JSON.parse(data['slo.json']).title).toBe('SLOs');
  });
});

test.each([
  ['slo', 'watch objectives.slo.internal -A', true],
  ['slo', 'patch objectives.slo.internal --subresource=status -n shop', true],
  ['slo', 'patch objectives.slo.internal -n shop', false],
  ['slo', 'create prometheusrules.monitoring.coreos.com -n shop', false],
  ['slo', 'get secrets -n monitoring', false],
  ['slo', 'update leases/slo -n monitoring', true],
  ['slo', 'update leases/all -n monitoring', false],
  ['all', 'watch objectives.slo.internal -n search', true],
  ['all', 'create prometheusrules.monitoring.coreos.com -n shop', true],
  ['all', 'list objectives.slo.internal -n monitoring', false],
])('the release %s may %s: %s', async (name, deed, isAllowed) => {
  const as = `--as=system:serviceaccount:monitoring:${name}`;
  const answer = await cluster
    .kubectl(['auth', 'can-i', as, ...deed.split(' ')])
    .catch(({ stdout }) => stdout);
  expect(answer.trim()).toBe(isAllowed ? 'yes' : 'no');
});

test.each([
  [{ replica: 3 }, 'replica'],
  [{ ingress: { enable: true } }, 'enable'],
  [{ config: { recievers: {} } }, 'recievers'],
  [{ interval: 'often' }, 'interval'],
  [{ prometheus: { url: '' } }, 'Set prometheus.url'],
  [{ prometheus: { url: 'http://me:secret@prometheus' } }, 'holds a password'],
  [{ ingress: { enabled: true } }, 'Set ingress.host'],
  [{ alerts: { enabled: true } }, "need slo's own metrics"],
  [{ config: { delay: '1m' }, existingConfigMap: 'own' }, 'not both'],
])('the values %j are refused', async (values, message) => {
  await expect(render({ ...URL_ONLY, ...values })).rejects.toMatchObject({
    stderr: expect.stringContaining(message),
  });
});

test('each alert fires on its own fault, and none on a healthy pair', async () => {
  const healthy = { up: [1, 1], slo_server_leader: [1, 0] };
  const faults = {
    '': {},
    SloServerDown: { up: [0, 0] },
    'SloServerDown ': { up: [] },
    SloServerReplicaMissing: { up: [1] },
    SloServerStale: { slo_server_stale: [0, 1] },
    SloServerNoLeader: { slo_server_leader: [0, 0] },
    SloServerClusterFailed: { slo_server_cluster_failed: [1, 1] },
    SloServerConfigFailed: { slo_server_config_failed: [1, 1] },
    SloServerInvalidSpecs: { slo_server_invalid_specs: [2, 2] },
    SloServerCannotNotify: { slo_server_failed_receivers: [1, 0] },
  };
  const tests = Object.entries(faults).map(([alert, fault]) => ({
    interval: '1m',
    input_series: Object.entries({ ...healthy, ...fault }).flatMap(([metric, values]) =>
      values.map((value, pod) => ({
        series: `${metric}{job="all",namespace="monitoring",pod="${pod}"}`,
        values: `${value}+0x70`,
      })),
    ),
    promql_expr_test: [
      {
        expr: 'count by (alertname) (ALERTS{alertstate="firing",team="sre"})',
        eval_time: '65m',
        exp_samples: alert ? [{ labels: `{alertname="${alert.trim()}"}`, value: 1 }] : [],
      },
    ],
  }));
  const cwd = tempFolder({
    'rules.json': JSON.stringify((await get('prometheusrule', 'all-server')).spec),
    'tests.json': JSON.stringify({ rule_files: ['rules.json'], tests }),
  });
  const output = execFileSync('promtool', ['test', 'rules', 'tests.json'], {
    cwd,
    env: process.env,
    encoding: 'utf8',
  });
  expect(output).toContain('SUCCESS');
});

describe("the container's command, as the chart's service account", () => {
  const recipes = examplesIn('docs/guides/releases.md').flatMap(({ text }) => objectsIn(text));
  const providerOf = (name: string) =>
    recipes.find((one) => one.metadata?.name === name).spec.metrics[0].provider;
  const fill = (text: string, args: object) =>
    text.replace(/\{\{args\.(\w+)\}\}/g, (_, name) => args[name]);
  let server: string, token: string, hook;

  beforeAll(async () => {
    await cluster.apply(
      ...['calm', 'hot'].map((name) => ({
        apiVersion: 'slo.internal/v1alpha1',
        kind: 'Objective',
        metadata: { name, namespace: 'shop' },
        spec: parse(
          `sli: { name: ${name}, target: 99%, source: { metric: 'http_requests_total{job="${name}"}' }, success_definition: { http_status: { error: [5xx] } } }`,
        ),
      })),
    );
    hook = await startProxy(undefined, () => ({}));
    await install('all', {
      ...EVERYTHING,
      prometheus: { url: prometheus },
      secrets: { HOOK: hook.url },
    });
    const [container] = (await get('statefulset', 'all')).spec.template.spec.containers;
    token = decode((await get('secret', 'all-token')).data.token);
    const config = tempFolder((await get('configmap', 'all')).data);
    const args = container.args.map((arg) =>
      arg
        .replace('=/etc/slo', `=${config}`)
        .replace('=/data', `=${tempFolder()}`)
        .replace('=:9797', '=127.0.0.1:0'),
    );
    const env = {
      ...Object.fromEntries(container.env.map(({ name, value = token }) => [name, value])),
      HOOK: decode((await get('secret', 'all-env')).data.HOOK),
      KUBECONFIG: await cluster.kubeconfigOf('all', 'monitoring'),
    };
    const { output } = startProcess(process.execPath, [BIN, ...args], { env });
    [server] = await eventually(
      () => /http:\/\/127\.0\.0\.1:\d+(?=\/?\s)/.exec(output.stderr.split('Serving')[1] ?? ''),
      () => output.stderr,
    );
    for (const { httpGet } of [container.livenessProbe, container.readinessProbe]) {
      await eventually(
        async () => (await fetch(server + httpGet.path)).ok,
        () => output.stderr,
      );
    }
  });

  test('pages with a link to the Ingress, and writes labelled rules', async () => {
    await eventually(() => hook.requests.length);
    expect(hook.requests[0].body).toContain('https://slo.example.com/slo/shop.hot');
    const rules = ['get', 'prometheusrules', '-n', 'shop', '-l', 'release=stack', '-o', 'name'];
    await eventually(async () => (await cluster.kubectl(rules)).trim().split('\n').length === 2);
  });

  test('asks for the token, and exports every metric that the alerts read', async () => {
    expect((await fetch(`${server}/metrics`)).status).toBe(401);
    const metrics = await (
      await fetch(`${server}/metrics`, { headers: { authorization: `Bearer ${token}` } })
    ).text();
    const names = JSON.stringify((await get('prometheusrule', 'all-server')).spec).match(
      /slo_server_\w+/g,
    );
    for (const name of names) expect(metrics).toContain(`\n${name} `);
  });

  test.each([
    ['shop.calm', 'passed', 200],
    ['shop.hot', 'failed', 412],
  ])("on %s, tells the manual's Argo recipe %s, and Flagger's %i", async (slo, outcome, status) => {
    const {
      url,
      headers: [{ key, value }],
    } = providerOf('slo-budget').web;
    const asked = fill(url, { slo }).replace('http://slo.monitoring:9797', server);
    const reply = await fetch(asked, { headers: { [key]: fill(value, { token }) } });
    expect([reply.status, (await reply.json()).gate.outcome]).toEqual([200, outcome]);

    const webhook = new URL(
      recipes.find((one) => one.webhooks).webhooks[0].url.replace('shop.checkout', slo),
    );
    const authorization = `Basic ${btoa(`${webhook.username}:${token}`)}`;
    const post = { method: 'POST', body: '{"name":"checkout"}', headers: { authorization } };
    expect((await fetch(server + webhook.pathname + webhook.search, post)).status).toBe(status);
  });

  test("the Argo recipe's Job is admitted, and fails a bad canary with the role slo-view", async () => {
    await cluster.kubectl(['-n', 'shop', 'create', 'serviceaccount', 'slo-verify']);
    await cluster.kubectl([
      '-n',
      'shop',
      'create',
      'rolebinding',
      'slo-verify',
      '--clusterrole=slo-view',
      '--serviceaccount=shop:slo-verify',
    ]);
    const pod = providerOf('slo-verify').job.spec.template.spec;
    await admit(pod, 'shop');
    const args = pod.containers[0].args.map((arg) =>
      fill(arg, { slo: 'shop.hot', hash: 'new' }).replace(/http:.*/, prometheus),
    );
    const env = { KUBECONFIG: await cluster.kubeconfigOf(pod.serviceAccountName, 'shop') };
    expect(await runBin(args, { env })).toMatchObject({
      code: 1,
      stdout: expect.stringContaining('FAIL'),
    });
  });
});
