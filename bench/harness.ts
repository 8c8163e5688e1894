import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { providePrograms } from '../src/features/demo/install';
import type { SyntheticSeries } from '../src/features/demo/series';
import type { Server } from '../src/features/demo/server';
import { PROMETHEUS } from '../src/features/demo/start';
import { servePrometheus } from '../test/support/backfill';

const scratch = mkdtempSync(join(tmpdir(), 'slo-bench-'));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));
process.on('SIGINT', () => process.exit(130));

export const HOST = { env: process.env, signal: new AbortController().signal, say: console.error };
export const ROUNDS = Number(process.env.ROUNDS ?? 5);

/** Node reads these certificates at start-up, which would hide our own share of it. */
const ENV = { ...process.env, NODE_EXTRA_CA_CERTS: '', XDG_CACHE_HOME: join(scratch, 'cache') };

export interface Run {
  readonly milliseconds: number;
  readonly stdout: string;
}

export function newFolder(files: Readonly<Record<string, string>> = {}): string {
  const folder = mkdtempSync(join(scratch, 'folder-'));
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  return folder;
}

export async function withServer(
  history: readonly SyntheticSeries[],
  work: (server: Server) => Promise<void>,
  blockHours?: number,
): Promise<void> {
  const env = await providePrograms([PROMETHEUS], HOST);
  // The limit on blocks keeps the server from compacting them while it is measured.
  const flags = ['--storage.tsdb.max-block-duration=2h'];
  const server = await servePrometheus(history, { env, flags, blockHours });
  await work(server).finally(() => server.stop());
}

/** The whole life of a process. Exit code 1 is only a failed gate. */
export async function node(...args: string[]): Promise<Run> {
  const began = performance.now();
  const child = spawn(process.execPath, args, { env: ENV, stdio: ['ignore', 'pipe', 'inherit'] });
  const [stdout, [code]] = await Promise.all([text(child.stdout), once(child, 'close')]);
  if (code !== 0 && code !== 1)
    throw new Error(`node ${args.join(' ')} ended with ${code}:\n${stdout.slice(0, 2000)}`);
  return { milliseconds: performance.now() - began, stdout };
}

export function slo(...args: string[]): Promise<Run> {
  return node('bin/slo.js', ...args);
}

/** The most memory that a run of slo held, in megabytes. */
export async function peakMemory(...args: string[]): Promise<number> {
  const folder = newFolder({
    'peak.js': `process.on('exit', () => require('fs').writeFileSync(__dirname + '/peak', String(process.resourceUsage().maxRSS)));`,
  });
  await node('--require', join(folder, 'peak.js'), 'bin/slo.js', ...args);
  return (Number(readFileSync(join(folder, 'peak'), 'utf8')) * 1024) / 1e6;
}

/** Median milliseconds. The contenders take turns, so that a busy moment slows them all. */
export async function race<Name extends string>(
  contenders: Record<Name, () => Promise<Pick<Run, 'milliseconds'>>>,
  rounds = ROUNDS,
): Promise<Record<Name, number>> {
  const names = Object.keys(contenders) as Name[];
  const times = names.map((): number[] => []);
  for (let round = 0; round < rounds; round++) {
    for (const [i, name] of names.entries())
      times[i]?.push((await contenders[name]()).milliseconds);
  }
  const medians = times.map((all) => all.sort((a, b) => a - b)[all.length >> 1]);
  return Object.fromEntries(names.map((name, i) => [name, medians[i]])) as Record<Name, number>;
}

export function show(subject: string, milliseconds: number, remark = ''): void {
  console.log(
    `  ${subject.padEnd(44)} ${milliseconds.toFixed(0).padStart(6)} ms  ${remark}`.trimEnd(),
  );
}

/** Spells a figure beside its limit, and fails the benchmark when it is on the wrong side. */
export function held(
  value: number,
  unit: string,
  bound: 'at least' | 'at most',
  limit: number,
): string {
  const holds = bound === 'at least' ? value >= limit : value <= limit;
  if (!holds) process.exitCode = 1;
  return `${value.toFixed(value < 2 ? 2 : value < 100 ? 1 : 0)}${unit} (${holds ? '' : 'MISSED: '}${bound} ${limit})`;
}
