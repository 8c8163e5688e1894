import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { InvalidArgumentError } from 'commander';
import type { CommandContext, DefineCommand, RunCommand } from '../../cli/command';
import { ownCommand, pathToType } from '../../cli/invocation';
import { type Io, say } from '../../cli/io';
import { messageOf } from '../../core/model/diagnostic';
import { DEFAULT_FOLDER } from '../../core/model/environment';
import { EXIT } from '../../core/model/result';
import { plural, shellWord } from '../../core/model/text';
import { exampleFile, examplesFolder, packageRoot, TEMPLATES } from '../../core/project/examples';
import { freePort } from './server';
import { type Demo, startDemo } from './start';

interface DemoOptions {
  readonly serve?: boolean;
  readonly all?: boolean;
  readonly port?: number;
}

const FEED_INTERVAL_MS = 2000;

const FOREWORD = `They are a month in the life of an invented shop: its API is healthy, a batch
job had a bad night, and payments began to fail 40 minutes ago.

`;

const AFTERWORD = `
In CI this check would exit with code 1 and stop the release.
To look into the incident yourself:`;

export const define: DefineCommand = (command, context) => {
  command
    .description(
      'Start a real Prometheus on loopback, fill it with a month of generated history, and check ' +
        'the example specs against it. Without Prometheus on PATH, its package is unpacked into ' +
        'your cache folder.',
    )
    .option(
      '--serve',
      'stay up until Ctrl-C with the pages of slo serve, and print commands to try',
    )
    .option('--all', 'also check the examples of every other kind and format')
    .option('--port <number>', "Prometheus's port (default: any free one)", parsePort)
    .example('slo demo', 'See a check during an incident')
    .example(
      'slo demo --serve',
      'Open the pages, and try the other commands from a second terminal',
    )
    .action(async (options: DemoOptions) => context.exitWith(await runDemo(options, context)));
};

function parsePort(text: string): number {
  if (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= 65_535) return Number(text);
  throw new InvalidArgumentError('Give a number from 1 to 65535.');
}

/** Returns the exit code. */
async function runDemo(options: DemoOptions, { io, runCommand }: CommandContext): Promise<number> {
  const now = io.now();
  const host = { env: io.env, signal: io.signal, say: (line: string): void => say(io, line) };
  const demo = await startDemo(now, host, options.port);
  // Commands run without the user's config and credentials, which are for other servers.
  const config = join(demo.folder, 'slo.config.yaml');
  const { NO_COLOR, FORCE_COLOR, TERM, COLUMNS } = io.env;
  const apart = { cwd: packageRoot(), env: { NO_COLOR, FORCE_COLOR, TERM, COLUMNS } };
  const run: RunCommand = (args, own) =>
    runCommand([...args, '--url', demo.url, '--config', config], { ...own, ...apart });
  try {
    await writeFile(config, '{}\n');
    say(io, `Prometheus at ${demo.url} holds ${plural(demo.samples, 'sample')}.`);
    io.stderr.write(FOREWORD);
    const paths = options.all ? [examplesFolder()] : TEMPLATES.map(exampleFile);
    const code = await run(['check', ...paths, '--no-ledger'], { ...io, now: () => now });
    io.signal.throwIfAborted();
    if (options.serve) return await serve(demo, io, run);
    if (code !== EXIT.failed) return code;
    io.stderr.write(`${AFTERWORD} ${ownCommand(io)} demo --serve\n`);
    // The incident is the point of the demo, not a failure of it.
    return EXIT.passed;
  } finally {
    await demo.stop();
  }
}

/** Runs `slo serve` and keeps writing new samples, so that the incident goes on until Ctrl-C. */
async function serve(demo: Demo, io: Io, run: RunCommand): Promise<number> {
  const address = `127.0.0.1:${await freePort()}`;
  const ledger = join(demo.folder, 'ledger');
  io.stdout.write(commandsToTry(demo.url, ledger, `http://${address}`, io));
  const args = ['serve', '--listen', address, '--interval', '30s', '--ledger', ledger];
  // Its line for each SLO would push the commands off the screen.
  const stdout = new Writable({ write: (_chunk, _encoding, done): void => done() });
  const ended = new AbortController();
  void feed(demo, io, ended.signal).catch((error: unknown) => {
    if (!ended.signal.aborted) say(io, `warning: ${messageOf(error)}. The pages stay up.`);
  });
  return run(args, { ...io, stdout }).finally(() => ended.abort());
}

async function feed(demo: Demo, io: Io, signal: AbortSignal): Promise<never> {
  while (!demo.hasEnded()) {
    await demo.advance(io.now());
    await sleep(FEED_INTERVAL_MS, undefined, { signal });
  }
  throw new Error(`the Prometheus at ${demo.url} has stopped`);
}

function commandsToTry(url: string, ledger: string, pages: string, io: Io): string {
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
It stays up until Ctrl-C. See every SLO at ${pages}
or, in another terminal, in this folder:

  export SLO_URL=${url} SLO_LEDGER_DIR=${shellWord(ledger)}

${tries.map(([purpose, line]) => `  # ${purpose}\n  ${slo} ${line}\n`).join('\n')}`;
}
