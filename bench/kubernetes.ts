import { spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { MINUTE } from '../src/core/model/time';
import { freePort } from '../src/features/demo/server';
import { type Cluster, definitionOf, startCluster } from '../test/support/cluster';
import { held, newFolder, show, withServer } from './harness';
import { AT, fleet } from './services';

const [RESOURCES, NAMESPACES, INTERVAL] = [500, 40, 30];

/** Stops the clock at the time of the data, so that the figures change only when a spec does. */
const PRELOAD = `Date.now = () => ${AT * 1000};`;

function objective(i: number, target = '99.9%'): object {
  const sli = {
    name: `service-${i}`,
    source: { metric: `http_requests_total{job="service-${i}"}` },
    success_definition: { http_status: { error: ['5xx'] } },
    target,
  };
  const metadata = { name: sli.name, namespace: `team-${i % NAMESPACES}` };
  return { apiVersion: 'slo.internal/v1alpha1', kind: 'Objective', metadata, spec: { sli } };
}

export async function benchKubernetes(): Promise<void> {
  console.log(
    `slo serve --kubernetes, ${RESOURCES} Objectives in ${NAMESPACES} namespaces, with rules`,
  );
  const cluster = await startCluster();
  const history = fleet(RESOURCES, 5 * MINUTE).flatMap(({ series }) => series);
  await withServer(history, async ({ url }) => {
    await cluster.apply(
      definitionOf('monitoring.coreos.com/v1', 'PrometheusRule'),
      ...Array.from({ length: NAMESPACES }, (_, i) => {
        return { apiVersion: 'v1', kind: 'Namespace', metadata: { name: `team-${i}` } };
      }),
    );
    const values = `prometheus.url=${url},prometheusRules.enabled=true`;
    await cluster.helm(['install', 'slo', 'deploy/helm/slo', '--set', values]);
    await cluster.apply(...Array.from({ length: RESOURCES }, (_, i) => objective(i)));
    await measureReplica(cluster, url);
  }).finally(cluster.stop);
}

async function measureReplica(cluster: Cluster, prometheus: string): Promise<void> {
  const address = `127.0.0.1:${await freePort()}`;
  const preload = join(newFolder({ 'preload.js': PRELOAD }), 'preload.js');
  const flags = ['--kubernetes', '--prometheus-rules', '--interval', `${INTERVAL}s`];
  const places = ['--listen', address, '--url', prometheus, '--ledger', newFolder()];
  const path = '{.spec.template.spec.containers[0].env[?(@.name=="NODE_OPTIONS")].value}';
  const NODE_OPTIONS = await cluster.kubectl(['get', 'statefulset/slo', `-o=jsonpath=${path}`]);
  const writesBefore = await cluster.countWrites();
  const child = spawn(
    process.execPath,
    ['--require', preload, 'bin/slo.js', 'serve', ...flags, ...places],
    {
      env: { NODE_OPTIONS, KUBECONFIG: await cluster.kubeconfigOf('slo', 'default') },
      stdio: ['ignore', 'ignore', 'inherit'],
    },
  );
  const read = (path: string): Promise<string> =>
    fetch(`http://${address}${path}`).then(
      (reply) => reply.text(),
      () => '',
    );
  const evaluations = async (): Promise<number> =>
    Number(/^slo_server_evaluations_total (\d+)/m.exec(await read('/metrics'))?.[1]);
  async function timeUntil(holds: () => Promise<boolean>, pause = 1000): Promise<number> {
    const began = performance.now();
    while (!(await holds())) {
      if (child.exitCode !== null) throw new Error(`slo serve ended with ${child.exitCode}`);
      await sleep(pause);
    }
    return performance.now() - began;
  }

  try {
    const isWritten = async (): Promise<boolean> =>
      (await cluster.countWrites()) - writesBefore >= 2 * RESOURCES;
    show('every status and rule written, empty ledger', await timeUntil(isWritten));

    const [writes, rounds] = [await cluster.countWrites(), await evaluations()];
    await timeUntil(async () => (await evaluations()) > rounds + 3);
    const idle = (await cluster.countWrites()) - writes;
    console.log(`  three idle intervals, beside the Lease: ${held(idle, ' writes', 'at most', 0)}`);

    // An evaluation has just ended, which is the worst moment for a change.
    await cluster.apply(objective(0, '99.5%'));
    const isServed = async (): Promise<boolean> =>
      (await read('/api/v1/results?id=team-0.service-0')).includes('"target": 0.995');
    const served = await timeUntil(isServed, 100);
    show(
      'a changed resource is served',
      served,
      held(served / 1000 / INTERVAL, ' intervals', 'at most', 1),
    );

    const [, peak] = /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${child.pid}/status`, 'utf8')) ?? [];
    console.log(`  peak memory: ${held((Number(peak) * 1024) / 1e6, ' MB', 'at most', 350)}`);
  } finally {
    child.kill('SIGKILL');
  }
}
