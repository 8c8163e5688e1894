import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { InvalidArgumentError } from 'commander';
import { exampleFile, examplesFolder, packageRoot, TEMPLATES } from '../../app/examples';
import type { Server } from '../../demo/server';
import { type Demo, startDemo } from '../../demo/start';
import { DEFAULT_FOLDER } from '../../model/environment';
import { EXIT } from '../../model/result';
import { plural, shellWord } from '../../model/text';
import { type DefineCommand, examples, type RunCommand } from '../command';
import { ownCommand, pathToType } from '../invocation';
import { type Io, say } from '../io';

interface DemoOptions {
  readonly serve?: boolean;
  readonly all?: boolean;
  readonly port?: number;
}

const FEED_INTERVAL_MS = 2000;

const FOREWORD = `They are a month in the life of an invented shop: its API is healthy, a batch
job had a bad night, and payments began to fail 40 minutes ago.

`;

export const define: DefineCommand = (command, { io, exitWith, runCommand }) => {
  command
    .description(
      'Start a real Prometheus on loopback, fill it with a month of generated history, and check ' +
        'the example specs against it. Without Prometheus on PATH, its package is unpacked into ' +
        'your cache folder.',
    )
    .option('--serve', 'keep the server up until Ctrl-C, and print commands to try')
    .option('--all', 'also check the examples of every other kind and format')
    .option('--port <number>', 'listen on this port (default: any free one)', parsePort)
    .addHelpText(
      'after',
      examples(
        ['slo demo', 'See a check during an incident'],
        ['slo demo --serve', 'Try the other commands from a second terminal'],
      ),
    )
    .action(async (options: DemoOptions) => exitWith(await runDemo(options, io, runCommand)));
};

function parsePort(text: string): number {
  if (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= 65_535) return Number(text);
  throw new InvalidArgumentError('Give a number from 1 to 65535.');
}

/** Returns the exit code. */
async function runDemo(options: DemoOptions, io: Io, runCommand: RunCommand): Promise<number> {
  const now = io.now();
  const host = { env: io.env, signal: io.signal, say: (line: string): void => say(io, line) };
  const demo = await startDemo(now, host, options.port);
  try {
    say(io, `Prometheus at ${demo.url} holds ${plural(demo.samples, 'sample')}.`);
    io.stderr.write(FOREWORD);
    const code = await checkExamples(demo, options, { ...io, now: () => now }, runCommand);
    io.signal.throwIfAborted();
    if (options.serve) await serve(demo, io);
    else if (code === EXIT.failed) io.stderr.write(afterword(io));
    // The incident is the point of the demo, not a failure of it.
    return code === EXIT.failed ? EXIT.passed : code;
  } finally {
    await demo.stop();
  }
}

/** Runs `slo check` without the user's config, credentials and ledger, which are for other servers. */
async function checkExamples(
  demo: Demo,
  { all }: DemoOptions,
  io: Io,
  runCommand: RunCommand,
): Promise<number> {
  const config = join(demo.folder, 'slo.config.yaml');
  await writeFile(config, '{}\n');
  const paths = all ? [examplesFolder()] : TEMPLATES.map(exampleFile);
  const { NO_COLOR, FORCE_COLOR, TERM, COLUMNS } = io.env;
  return runCommand(['check', ...paths, '--url', demo.url, '--config', config, '--no-ledger'], {
    ...io,
    cwd: packageRoot(),
    env: { NO_COLOR, FORCE_COLOR, TERM, COLUMNS },
  });
}

/** Keeps writing new samples, so that the incident goes on until Ctrl-C. */
async function serve(demo: Demo, io: Io): Promise<void> {
  io.stdout.write(commandsToTry(demo, io));
  try {
    for (;;) {
      await sleep(FEED_INTERVAL_MS, undefined, { signal: io.signal });
      await demo.advance(io.now());
    }
  } catch (error) {
    if (!io.signal.aborted) throw error;
  }
}

function afterword(io: Io): string {
  return `
In CI this check would exit with code 1 and stop the release.
To look into the incident yourself: ${ownCommand(io)} demo --serve
`;
}

function commandsToTry({ url, folder }: Server, io: Io): string {
  const slo = ownCommand(io);
  const specs = pathToType(examplesFolder(), io.cwd);
  const paths = specs === DEFAULT_FOLDER ? '' : ` ${specs}`;
  const tries = [
    ['When did it begin, and where is it?', `inspect payments${paths}`],
    ['Follow it as it goes on', `check${paths} --id payments --watch`],
    ['Is the canary safe to promote?', `verify${paths} --id api --since 20m --canary track=canary`],
    ['Every kind of SLI, and the specs of other tools', `check${paths}`],
    ['What counts, and the PromQL', `explain${paths} --id api`],
    ['Which alerts would have fired this month?', `backtest${paths} --id api`],
    ["A page for a team's review", `report${paths} --label team=data --output html > report.html`],
    ['Write specs from what the server has', 'init --dir my-specs'],
  ];
  return `
The server stays up until Ctrl-C. In another terminal, in this folder:

  export SLO_URL=${url} SLO_LEDGER_DIR=${shellWord(join(folder, 'ledger'))}

${tries.map(([purpose, line]) => `  # ${purpose}\n  ${slo} ${line}\n`).join('\n')}`;
}
