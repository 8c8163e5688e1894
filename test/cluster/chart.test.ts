/** The chart on a real API server. No pod can be scheduled, so its container's command runs here. */
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { parseAllDocuments } from 'yaml';
import { ROOT, tempFolder } from '../support';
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

beforeAll(async () => {
  cluster = await startCluster();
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
          env: [{ valueFrom: { secretKeyRef: token } }],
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
