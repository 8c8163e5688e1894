import { join, resolve } from 'node:path';
import { DEFAULT_FOLDER } from '../../model/environment';
import { plural, printable, shellWord } from '../../model/text';
import { type Io, say } from '../io';
import type { MainExample } from '../package/examples';
import { ownCommand, pathToType } from '../package/invocation';
import { canAsk, choose } from './choose';
import { discoverDrafts, type DiscoverOptions } from './discover';
import type { Draft } from './drafts';
import { openFolder, type SpecFolder } from './folder';
import { draftTemplate } from './template';

export interface InitOptions extends DiscoverOptions {
  readonly dir: string;
  readonly yes?: boolean;
  readonly template?: MainExample;
}

export function runInit(options: InitOptions, io: Io): Promise<void> {
  return options.template ? fromTemplate(options.template, options, io) : fromServer(options, io);
}

async function fromTemplate(template: MainExample, { dir }: InitOptions, io: Io): Promise<void> {
  const folder = await openFolder(dir, { cwd: io.cwd });
  const drafts = unobstructed([await draftTemplate(template)], folder, dir, io);
  if (!(await write(drafts, folder, dir, io))) return;
  io.stderr.write(`\nEdit its metrics, then run: ${commandLine('validate', dir, io)} --live\n`);
}

async function fromServer(options: InitOptions, io: Io): Promise<void> {
  const { dir, yes } = options;
  const { drafts, defaults, url } = await discoverDrafts(options, io);
  const folder = await openFolder(dir, { cwd: io.cwd, defaults });
  const fresh = unobstructed(drafts, folder, dir, io);
  if (fresh.length === 0) return;

  io.stderr.write(`Found ${plural(fresh.length, 'service')} to write a spec for at ${url}:\n\n`);
  fresh.forEach(({ name, summary }, index) => {
    const lines = [`${String(index + 1).padStart(3)}. ${name}`, ...summary.map(printable)];
    io.stderr.write(`${lines.join('\n       ')}\n`);
  });
  io.stderr.write('\n');
  const chosen = yes || !canAsk(io) ? fresh : await choose(fresh, 'Write them?', io);
  if (!(await write(chosen, folder, dir, io))) return;
  const server = options.url === undefined ? '' : ` --url ${shellWord(url)}`;
  io.stderr.write(`\nRead the comments, then run: ${commandLine('check', dir, io)}${server}\n`);
}

function unobstructed(drafts: Draft[], folder: SpecFolder, dir: string, io: Io): Draft[] {
  return drafts.filter((draft) => {
    const obstacle = folder.obstacleTo(draft);
    if (obstacle) say(io, `Skipped ${join(dir, draft.name)}: ${obstacle}.`);
    return obstacle === undefined;
  });
}

/** Whether any file was written. */
async function write(drafts: Draft[], folder: SpecFolder, dir: string, io: Io): Promise<boolean> {
  let isAnyWritten = false;
  for (const draft of drafts) {
    const file = printable(join(dir, draft.name));
    if (await folder.add(draft)) {
      io.stdout.write(`Wrote ${file}\n`);
      isAnyWritten = true;
    } else io.stderr.write(`Skipped ${file}: it exists.\n`);
  }
  return isAnyWritten;
}

function commandLine(name: string, dir: string, io: Io): string {
  const path = pathToType(resolve(io.cwd, dir), io.cwd);
  return printable(`${ownCommand(io)} ${name}${path === DEFAULT_FOLDER ? '' : ` ${path}`}`);
}
