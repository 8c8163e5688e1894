import { delimiter } from 'node:path';
import { unique } from '../../model/collections';
import type { Env } from '../../model/environment';
import { listOf } from '../../model/text';
import { launchersFolder, type Order, programsFolder, unpackIntoCache } from './cache';
import { conda } from './conda';
import { debian } from './debian';
import { homebrew } from './homebrew';
import { findOnPath, type Host, type PackageSource, type Program } from './source';

const SOURCES = [debian, homebrew, conda];

/**
 * Returns an environment whose PATH has all these programs. Those that the machine lacks are
 * unpacked into the user's cache, from the first package source that has them.
 */
export async function providePrograms(programs: readonly Program[], host: Host): Promise<Env> {
  const env = { ...host.env, PATH: [host.env.PATH, launchersFolder(host.env)].join(delimiter) };
  const lacking = (): Program[] => programs.filter(({ name }) => !findOnPath(name, env));
  for (const source of SOURCES) await trySource(source, ordersFor(lacking(), source), host);
  if (lacking().length > 0) throw new Error(installAdvice(lacking(), host));
  return env;
}

function ordersFor(programs: readonly Program[], { id }: PackageSource): Order[] {
  return programs.flatMap(({ name, packages: { [id]: from } }) =>
    from ? [{ program: name, from }] : [],
  );
}

function clientOf(source: PackageSource, { env }: Host): string | undefined {
  return source.clients.map((name) => findOnPath(name, env)).find(Boolean);
}

async function trySource(source: PackageSource, orders: Order[], host: Host): Promise<void> {
  if (orders.length === 0) return;
  const client = clientOf(source, host);
  if (client === undefined) return;
  const names = listOf(orders.map(({ program }) => program));
  host.say(`Not on PATH: ${names}. Downloading from ${source.title}, once and without root,`);
  host.say(`into ${programsFolder(host.env)}`);
  try {
    await unpackIntoCache(orders, { source, client }, host);
  } catch (error) {
    host.signal?.throwIfAborted();
    host.say(`That failed: ${(error as Error).message}`);
  }
}

/** The commands of the package managers that this machine has; of all of them when it has none. */
function installAdvice(programs: readonly Program[], host: Host): string {
  const complete = SOURCES.filter(({ id }) => programs.every(({ packages }) => packages[id]));
  const present = complete.filter((source) => clientOf(source, host));
  const commands = (present.length > 0 ? present : complete).map((source) => {
    const names = unique(ordersFor(programs, source).map(({ from }) => from.name));
    return `\`${source.installCommand} ${names.join(' ')}\``;
  });
  const names = listOf(programs.map(({ name }) => name));
  return `could not find or download ${names}. Run ${commands.join(' or ')}, then try again.`;
}
