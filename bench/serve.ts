import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { Agent, get } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { sum } from '../src/core/model/collections';
import { MINUTE } from '../src/core/model/time';
import { freePort } from '../src/features/demo/server';
import { held, newFolder, show, withServer } from './harness';
import { AT, fleet, specsFor, verifier } from './services';

const CLIENTS = 50;
const EVALUATIONS = 200;
const MOST_MEGABYTES = 600;
/** The code is compiled and the caches are full by then. */
const WARM_AFTER = 20;

/** Sets the clock to the time of the data, and answers a message with the memory in use. */
const PRELOAD = `const [now, shift] = [Date.now, ${AT} * 1000 - Date.now()];
Date.now = () => now() + shift;
process.on('message', () => {
  gc();
  process.send({ heap: process.memoryUsage().heapUsed / 1e6, peak: process.resourceUsage().maxRSS * 1024 / 1e6 });
}).on('disconnect', () => process.exit());`;

interface Running {
  readonly url: string;
  readonly child: ChildProcess;
}

export async function benchServe(): Promise<void> {
  console.log(`slo serve with 500 SLOs, and ${CLIENTS} clients`);
  const services = fleet(500, 5 * MINUTE);
  const watched = services.slice(0, 10).map(({ job }) => `/slo/${job}`);
  const kinds = [['/'], watched, ['/gate'], services.map(({ job }) => `/gate?id=${job}`)];
  await withServer(
    services.flatMap(({ series }) => series),
    async ({ url: prometheus }) => {
      const args = [specsFor(services), '--url', prometheus, '--ledger', newFolder()];
      const queries = (): Promise<number> =>
        readMetric(prometheus, /^prometheus_http_requests_total\{.*"\/api\/v1/);

      await withServe([...args, '--interval', '1h'], async ({ url }) => {
        const stdout = await read(`${url}/api/v1/results`);
        verifier(
          services,
          Date.parse(JSON.parse(stdout).evaluatedAt) / 1000,
        )({ stdout, milliseconds: 0 });
        show('first evaluation, empty ledger', await evaluationTime(url));
        await visit(url, watched);
        const before = await queries();
        const { length } = await load(url, kinds, 10);
        console.log(
          `  ${length} requests added ${held((await queries()) - before, ' queries', 'at most', 0)}`,
        );
      });

      const evaluation = await withServe([...args, '--interval', '1s'], runRounds);
      await withServe([...args, '--interval', '15s'], async ({ url, child }) => {
        await visit(url, watched);
        const times = await load(url, kinds, 30);
        const p99 = percentile(times, 0.99);
        show(
          `p99 of ${times.length} requests, while it evaluates`,
          p99,
          held((100 * p99) / evaluation, '% of an evaluation', 'at most', 10),
        );
        show(
          'the slowest of them',
          percentile(times, 1),
          `peak ${held((await memoryOf(child)).peak, ' MB', 'at most', MOST_MEGABYTES)}`,
        );
      });
    },
  );
}

/** Returns the median time of an evaluation. */
async function runRounds({ url, child }: Running): Promise<number> {
  const times = new Map<number, number>();
  let warm: Awaited<ReturnType<typeof memoryOf>> | undefined;
  for (let round = 0; round < EVALUATIONS; await sleep(500)) {
    round = await readMetric(url, /^slo_server_evaluations_total/);
    times.set(round, await evaluationTime(url));
    await read(url);
    if (round >= WARM_AFTER) warm ??= await memoryOf(child);
  }
  const [median, last] = [percentile([...times.values()], 0.5), await memoryOf(child)];
  show(
    `median of ${EVALUATIONS} evaluations`,
    median,
    `peak ${held(last.peak, ' MB', 'at most', MOST_MEGABYTES)}`,
  );
  const growth = held(last.heap - (warm?.heap ?? 0), ' MB', 'at most', 10);
  console.log(
    `  the live heap of ${warm?.heap.toFixed(0)} MB grew by ${growth} after round ${WARM_AFTER}`,
  );
  return median;
}

async function withServe<T>(args: string[], work: (serve: Running) => Promise<T>): Promise<T> {
  const address = `127.0.0.1:${await freePort()}`;
  const preload = join(newFolder({ 'preload.js': PRELOAD }), 'preload.js');
  const child = fork('bin/slo.js', ['serve', ...args, '--listen', address], {
    execArgv: ['--expose-gc', '--require', preload],
    stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
  });
  const url = `http://${address}`;
  try {
    while (!(await read(`${url}/-/ready`).catch(() => '')).startsWith('Ready')) {
      if (child.exitCode !== null) throw new Error(`slo serve ended with ${child.exitCode}`);
      await sleep(200);
    }
    return await work({ url, child });
  } finally {
    child.kill('SIGKILL');
  }
}

/** Waits until the trends and the details of these pages have been computed. */
async function visit(url: string, pages: readonly string[]): Promise<void> {
  while (!(await read(url)).includes('class="spark')) await sleep(200);
  for (const page of pages)
    while ((await read(url + page)).includes('data-pending')) await sleep(200);
}

/** Each client takes the kinds of path in turn, without a pause. Returns each request's milliseconds. */
async function load(url: string, kinds: readonly string[][], seconds: number): Promise<number[]> {
  const agent = new Agent({ keepAlive: true });
  const [times, end] = [[] as number[], performance.now() + seconds * 1000];
  let sent = 0;
  async function runClient(): Promise<void> {
    for (let began = performance.now(); began < end; began = performance.now()) {
      const paths = kinds[++sent % kinds.length] ?? [];
      const path = paths[Math.floor(sent / kinds.length) % paths.length];
      const [reply] = await once(get(url + path, { agent }), 'response');
      await once(reply.resume(), 'end');
      if (reply.statusCode !== 200) throw new Error(`${path} answered ${reply.statusCode}`);
      times.push(performance.now() - began);
    }
  }
  await Promise.all(Array.from({ length: CLIENTS }, runClient)).finally(() => agent.destroy());
  return times;
}

async function memoryOf(child: ChildProcess): Promise<{ heap: number; peak: number }> {
  child.send('memory');
  return (await once(child, 'message'))[0];
}

/** On a connection of its own: a kept one may be closed while this process counts the truth. */
async function read(url: string): Promise<string> {
  const [reply] = await once(get(url, { agent: false }), 'response');
  return text(reply);
}

/** The sum of the series whose lines match. */
async function readMetric(url: string, series: RegExp): Promise<number> {
  const lines = (await read(`${url}/metrics`)).split('\n').filter((line) => series.test(line));
  if (lines.length === 0) throw new Error(`${url} has no metric like ${series}`);
  return sum(lines.map((line) => Number(line.split(' ').at(-1))));
}

async function evaluationTime(url: string): Promise<number> {
  return 1000 * (await readMetric(url, /^slo_server_evaluation_duration_seconds/));
}

function percentile(values: readonly number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.ceil(share * values.length) - 1] ?? NaN;
}
