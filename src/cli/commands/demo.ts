import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { InvalidArgumentError } from 'commander';
import { type Demo, startDemo } from '../../demo/start';
import { EXIT } from '../../model/result';
import { plural, printable } from '../../model/text';
import { type DefineCommand, examples } from '../command';
import { afterword, commandsToTry, foreword } from '../demo/guide';
import type { Io } from '../io';
import { main } from '../main';
import { exampleFile, examplesFolder, MAIN_EXAMPLES, packageRoot } from '../package/examples';

interface Options {
  readonly serve?: boolean;
  readonly all?: boolean;
  readonly port?: number;
}

const FEED_INTERVAL_MS = 2000;

export const define: DefineCommand = (command, { io, exitWith }) => {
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
    .action(async (options: Options) => exitWith(await runDemo(options, io)));
};

function parsePort(text: string): number {
  if (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= 65_535) return Number(text);
  throw new InvalidArgumentError('Give a number from 1 to 65535.');
}

async function runDemo(options: Options, io: Io): Promise<number> {
  const say = (line: string): void => void io.stderr.write(`${printable(line)}\n`);
  const now = io.now();
  const demo = await startDemo(now, { env: io.env, say, signal: io.signal }, options.port);
  try {
    say(`Prometheus at ${demo.url} holds ${plural(demo.samples, 'sample')}.`);
    io.stderr.write(foreword());
    const code = await checkExamples(demo, options, { ...io, now: () => now });
    io.signal.throwIfAborted();
    if (options.serve) await serve(demo, io);
    else if (code === EXIT.failed) io.stderr.write(afterword(io));
    // The incident is the point of the demo, not a failure of it.
    return code === EXIT.failed ? EXIT.passed : code;
  } finally {
    await demo.stop();
  }
}

/** Apart from the user's own config, credentials and ledger, which are for other servers. */
async function checkExamples(demo: Demo, { all }: Options, io: Io): Promise<number> {
  const config = join(demo.folder, 'slo.config.yaml');
  await writeFile(config, '{}\n');
  const paths = all ? [examplesFolder()] : MAIN_EXAMPLES.map(exampleFile);
  const { NO_COLOR, FORCE_COLOR, TERM, COLUMNS } = io.env;
  return main(['check', ...paths, '--url', demo.url, '--config', config, '--no-ledger'], {
    ...io,
    cwd: packageRoot(),
    env: { NO_COLOR, FORCE_COLOR, TERM, COLUMNS },
  });
}

/** The shop stays open, and its incident goes on, until Ctrl-C. */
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
