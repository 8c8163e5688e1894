import { join, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import type { DefineCommand } from '../../cli/command';
import { ownCommand, pathToType } from '../../cli/invocation';
import { type Io, say } from '../../cli/io';
import { configOption, type MeasureOptions } from '../../cli/options';
import { startRun } from '../../cli/run';
import { styleOf } from '../../cli/terminal';
import { choiceOption, collect } from '../../cli/values';
import { DEFAULT_FOLDER } from '../../core/model/environment';
import { EXIT } from '../../core/model/result';
import { listOf, plural, printable, shellWord } from '../../core/model/text';
import { type Template, TEMPLATES } from '../../core/project/examples';
import { wrap } from '../../ui/style';
import { draftFromServer, draftFromTemplate, writeDraft } from './init';
import type { Draft, Drafts } from './types';

interface Options extends MeasureOptions {
  readonly config?: string;
  readonly dir: string;
  readonly yes?: boolean;
  readonly service?: readonly string[];
  readonly template?: Template;
}

export const define: DefineCommand = (command, { io, exitWith }) => {
  command
    .description(
      "Find a server's request counters, latency histograms, probes and jobs, and write a " +
        'commented spec for each service, with a target taken from its history. No file is ever overwritten.',
    )
    .option('--dir <dir>', 'the folder to write to', DEFAULT_FOLDER)
    .option('-y, --yes', 'do not ask before writing (nor does it without a terminal)')
    .option('--service <name>', 'only this service; repeatable', collect)
    .addOption(
      choiceOption(
        '--template <name>',
        'write an example to edit; needs no server',
        TEMPLATES,
      ).conflicts('service'),
    )
    .addOption(configOption())
    .addMeasureOptions()
    .example('slo init --url http://localhost:9090', 'See what is there, and choose')
    .example('slo init --service checkout --yes', 'One service, without a question')
    .example('slo init --template payment', 'Start from an example')
    .action(async (options: Options) => {
      const { dir: folder, service: services, template } = options;
      if (template) {
        const drafts = skipObstructed([await draftFromTemplate(template, folder, io.cwd)], io);
        const next = `Edit its metrics, then run: ${commandLine('validate', folder, io)} --live`;
        return writeDrafts(drafts, next, io);
      }
      const { workspace, evaluate } = startRun(options, io);
      const found = await evaluate((it) => draftFromServer(workspace, { ...it, folder, services }));
      await offer(found, options, io);
      for (const failure of found.failures ?? []) say(io, `error: could not read ${failure}`);
      if (found.failures?.length) exitWith(EXIT.unknown);
    });
};

async function offer(found: Drafts, options: Options, io: Io): Promise<void> {
  const { drafts, url, leftOut = [] } = found;
  const { dir, yes } = options;
  if (leftOut.length > 0) {
    say(io, `Skipped the monitoring system (${listOf(leftOut, 3)}); --service takes these too.`);
  }
  const fresh = skipObstructed(drafts, io);
  if (fresh.length === 0) return;

  io.stderr.write(`Found ${plural(fresh.length, 'service')} to write a spec for at ${url}:\n\n`);
  const { columns } = styleOf(io.stderr, io.env);
  fresh.forEach(({ name, summary }, index) => {
    const lines = summary.map((line) => wrap(printable(line), columns, ' '.repeat(7)));
    io.stderr.write(`${String(index + 1).padStart(3)}. ${name}\n${lines.join('\n')}\n`);
  });
  io.stderr.write('\n');
  const chosen = yes || !canAsk(io) ? fresh : await choose(fresh, io);
  const server = options.url === undefined ? '' : ` --url ${shellWord(url)}`;
  const next = `Read the comments, then run: ${commandLine('check', dir, io)}${server}`;
  await writeDrafts(chosen, next, io);
}

function skipObstructed(drafts: Draft[], io: Io): Draft[] {
  return drafts.filter(({ folder, name, obstacle }) => {
    if (obstacle) say(io, `Skipped ${join(folder, name)}: ${obstacle}.`);
    return obstacle === undefined;
  });
}

/** Says what to do `next`, unless nothing was written. */
async function writeDrafts(drafts: Draft[], next: string, io: Io): Promise<void> {
  let isAnyWritten = false;
  for (const draft of drafts) {
    const file = printable(join(draft.folder, draft.name));
    if (await writeDraft(draft, io.cwd)) {
      io.stdout.write(`Wrote ${file}\n`);
      isAnyWritten = true;
    } else say(io, `Skipped ${file}: it exists.`);
  }
  if (isAnyWritten) io.stderr.write(`\n${next}\n`);
}

function commandLine(name: string, dir: string, io: Io): string {
  const path = pathToType(resolve(io.cwd, dir), io.cwd);
  return printable(`${ownCommand(io)} ${name}${path === DEFAULT_FOLDER ? '' : ` ${path}`}`);
}

function canAsk({ stdin, stderr }: Io): boolean {
  return 'isTTY' in stdin && stdin.isTTY === true && stderr.isTTY === true;
}

/** Asks which of the numbered items to keep. Ctrl-C and the end of input keep none. */
async function choose(items: Draft[], io: Io): Promise<Draft[]> {
  const prompt = `Write them? [Y/n${items.length > 1 ? ', or numbers such as 1 3-5' : ''}] `;
  io.stderr.write(prompt);
  const lines = createInterface({ input: io.stdin, terminal: false, signal: io.signal });
  try {
    for await (const line of lines) {
      const chosen = readAnswer(line.trim().toLowerCase(), items);
      if (chosen) return chosen;
      io.stderr.write(`Answer y, n, or numbers up to ${items.length}. ${prompt}`);
    }
  } finally {
    lines.close();
  }
  io.stderr.write('\n');
  return [];
}

function readAnswer(answer: string, items: Draft[]): Draft[] | undefined {
  if (/^(y|yes|all|)$/.test(answer)) return items;
  if (/^(n|no|none)$/.test(answer)) return [];
  const ranges = answer.split(/[\s,]+/).map((word) => {
    const [, first = 0, last = first] = /^(\d+)(?:-(\d+))?$/.exec(word) ?? [];
    return +first >= 1 && +last <= items.length ? items.slice(+first - 1, +last) : [];
  });
  const isValid = ranges.every(({ length }) => length > 0);
  return isValid ? items.filter((item) => ranges.flat().includes(item)) : undefined;
}
