import { join, resolve } from 'node:path';
import { Option } from 'commander';
import { shellWord } from '../../model/shell';
import { plural, printable } from '../../model/text';
import { type DefineCommand, examples } from '../command';
import { addMeasureOptions } from '../context/open';
import { canAsk, choose } from '../init/choose';
import { discoverDrafts, type DiscoverOptions } from '../init/discover';
import type { Draft } from '../init/drafts';
import { openFolder, type SpecFolder } from '../init/folder';
import { draftTemplate } from '../init/template';
import type { Io } from '../io';
import { MAIN_EXAMPLES, type MainExample } from '../package/examples';
import { ownCommand, pathToType } from '../package/invocation';

interface Options extends DiscoverOptions {
  readonly dir: string;
  readonly yes?: boolean;
  readonly template?: MainExample;
}

const USUAL_FOLDER = 'slo-specs';

export const define: DefineCommand = (command, { io }) => {
  const template = new Option('--template <name>', 'write an example to edit; needs no server');
  command
    .description(
      "Find a server's request counters and latency histograms, and write a commented spec for " +
        'each service, with a target taken from its history. No file is ever overwritten.',
    )
    .option('--dir <dir>', 'the folder to write to', USUAL_FOLDER)
    .option('-y, --yes', 'do not ask before writing (nor does it without a terminal)')
    .option('--service <name>', 'only this service; repeatable', collect)
    .addOption(template.choices(MAIN_EXAMPLES).conflicts('service'))
    .option('--config <file>', 'the config file (else SLO_CONFIG, the nearest slo.config.yaml)');
  addMeasureOptions(command)
    .addHelpText(
      'after',
      examples(
        ['slo init --url http://localhost:9090', 'See what is there, and choose'],
        ['slo init --service checkout --yes', 'One service, without a question'],
        ['slo init --template payment', 'Start from an example'],
      ),
    )
    .action((options: Options) =>
      options.template ? fromTemplate(options.template, options, io) : fromServer(options, io),
    );
};

function collect(value: string, earlier: readonly string[] = []): string[] {
  return [...earlier, value];
}

async function fromTemplate(template: MainExample, { dir }: Options, io: Io): Promise<void> {
  const folder = await openFolder(dir, { cwd: io.cwd });
  const drafts = unobstructed([await draftTemplate(template)], folder, dir, io);
  if (!(await write(drafts, folder, dir, io))) return;
  io.stderr.write(`\nEdit its metrics, then run: ${commandLine('validate', dir, io)} --live\n`);
}

async function fromServer(options: Options, io: Io): Promise<void> {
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
    if (obstacle)
      io.stderr.write(printable(`Skipped ${join(dir, draft.name)}: ${obstacle}.`) + '\n');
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
  return printable(`${ownCommand(io)} ${name}${path === USUAL_FOLDER ? '' : ` ${path}`}`);
}
