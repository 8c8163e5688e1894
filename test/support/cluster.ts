/** A real Kubernetes API server on loopback, with RBAC. It has no nodes and no controllers. */
import { execFile } from 'node:child_process';
import { generateKeyPairSync, randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import which from 'which';
import { freePort, type Server, startServer } from '../../src/features/demo/server';

export type Cluster = Awaited<ReturnType<typeof startCluster>>;

const PROGRAMS = ['kube-apiserver', 'etcd', 'kubectl', 'helm'];

function requirePrograms() {
  const missing = PROGRAMS.filter((name) => !which.sync(name, { nothrow: true }));
  if (missing.length === 0) return;
  throw new Error(
    `The cluster tests need ${missing.join(', ')} on PATH. conda-forge has them in ` +
      'kubernetes-server, kubernetes-client, kubernetes-helm and etcd.',
  );
}

async function startEtcd() {
  const peer = `http://127.0.0.1:${await freePort()}`;
  return startServer({
    program: 'etcd',
    env: process.env,
    args: (address) => [
      '--data-dir=data',
      '--unsafe-no-fsync',
      `--listen-client-urls=http://${address}`,
      `--advertise-client-urls=http://${address}`,
      `--listen-peer-urls=${peer}`,
      `--initial-advertise-peer-urls=${peer}`,
      `--initial-cluster=default=${peer}`,
    ],
    readyWhen: /ready to serve client requests/,
  });
}

/** Another operator's CRD, which takes any fields. */
export function definitionOf(apiVersion: string, kind: string) {
  const [group, version] = apiVersion.split('/');
  const plural = `${kind.toLowerCase()}s`;
  const openAPIV3Schema = { type: 'object', 'x-kubernetes-preserve-unknown-fields': true };
  const versions = [{ name: version, served: true, storage: true, schema: { openAPIV3Schema } }];
  return {
    apiVersion: 'apiextensions.k8s.io/v1',
    kind: 'CustomResourceDefinition',
    metadata: { name: `${plural}.${group}` },
    spec: { group, scope: 'Namespaced', names: { kind, plural }, versions },
  };
}

/** Call `stop` when done. Its servers also end with this process. `flags` are the API server's. */
export async function startCluster(flags: readonly string[] = []) {
  requirePrograms();
  const etcd = await startEtcd();
  const port = await freePort();
  // Keys and certificates lie beside etcd's data, so that they outlive a restart of the API server.
  const write = (name: string, text: string | Buffer) => {
    writeFileSync(join(etcd.folder, name), text);
    return join(etcd.folder, name);
  };
  const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const signingKey = write('signing.pem', privateKey.export({ type: 'sec1', format: 'pem' }));
  const adminToken = randomUUID();
  const users = write('users.csv', `${adminToken},admin,admin,system:masters\n`);

  function kubeconfigFor(token: string, namespace: string) {
    const cluster = {
      server: `https://127.0.0.1:${port}`,
      'certificate-authority': join(etcd.folder, 'apiserver.crt'),
    };
    const config = {
      apiVersion: 'v1',
      kind: 'Config',
      clusters: [{ name: 'test', cluster }],
      users: [{ name: 'test', user: { token } }],
      contexts: [{ name: 'test', context: { cluster: 'test', user: 'test', namespace } }],
      'current-context': 'test',
    };
    return write(`${randomUUID()}.kubeconfig`, JSON.stringify(config));
  }
  const admin = kubeconfigFor(adminToken, 'default');

  const asAdmin =
    (program: string) =>
    async (args: readonly string[], stdin = '') => {
      const env = { PATH: process.env.PATH, HOME: etcd.folder, KUBECONFIG: admin };
      const running = promisify(execFile)(program, args, { env, maxBuffer: Infinity });
      running.child.stdin?.on('error', () => undefined).end(stdin);
      return (await running).stdout;
    };
  const kubectl = asAdmin('kubectl');

  let apiServer: Server | undefined;
  async function startApiServer() {
    apiServer = await startServer({
      program: 'kube-apiserver',
      env: process.env,
      port,
      args: () => [
        `--etcd-servers=${etcd.url}`,
        '--bind-address=127.0.0.1',
        `--secure-port=${port}`,
        `--cert-dir=${etcd.folder}`,
        // A loopback address may be advertised only if no Endpoints object is kept for it.
        '--advertise-address=127.0.0.1',
        '--endpoint-reconciler-type=none',
        '--service-cluster-ip-range=10.0.0.0/24',
        '--authorization-mode=RBAC',
        `--token-auth-file=${users}`,
        '--service-account-issuer=https://cluster.test',
        `--service-account-key-file=${signingKey}`,
        `--service-account-signing-key-file=${signingKey}`,
        ...flags,
      ],
      readyWhen: /./,
    });
    for (let tries = 0; !(await kubectl(['get', '--raw=/readyz']).catch(() => '')); tries++) {
      if (tries === 200) throw new Error('kube-apiserver did not become ready.');
      await sleep(300);
    }
  }
  async function stop() {
    await apiServer?.stop();
    await etcd.stop();
  }
  await startApiServer().catch(async (error) => {
    await stop();
    throw error;
  });

  return {
    /** The path of an administrator's kubeconfig. */
    admin,
    kubectl,
    helm: asAdmin('helm'),
    apply: (...items: readonly object[]) =>
      kubectl(['apply', '-f', '-'], JSON.stringify({ apiVersion: 'v1', kind: 'List', items })),
    /** The path of a kubeconfig with the rights and the namespace that this account's pods have. */
    async kubeconfigOf(serviceAccount: string, namespace: string) {
      const token = await kubectl(['create', 'token', serviceAccount, '--namespace', namespace]);
      return kubeconfigFor(token.trim(), namespace);
    },
    /** The requests so far that would change an Objective or a PrometheusRule, also those in vain. */
    async countWrites() {
      const writes =
        /^apiserver_request_total\{.*resource="(?:objectives|prometheusrules)".*verb="(?:POST|PUT|PATCH|APPLY|DELETE)".* (\d+)$/gm;
      const metrics = await kubectl(['get', '--raw=/metrics']);
      return [...metrics.matchAll(writes)].reduce((sum, [, count]) => sum + Number(count), 0);
    },
    startApiServer,
    stopApiServer: async () => apiServer?.stop(),
    stop,
  };
}
