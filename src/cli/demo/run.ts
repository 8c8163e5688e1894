import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Demo, startDemo } from '../../demo/start';
import { EXIT } from '../../model/result';
import { plural } from '../../model/text';
import { type Io, say } from '../io';
import { main } from '../main';
import { exampleFile, examplesFolder, MAIN_EXAMPLES, packageRoot } from '../package/examples';
import { afterword, commandsToTry, foreword } from './guide';

export interface DemoOptions {
  readonly serve?: boolean;
  readonly all?: boolean;
  readonly port?: number;
}

const FEED_INTERVAL_MS = 2000;

/** Returns the exit code. */
export async function runDemo(options: DemoOptions, io: Io): Promise<number> {
  const now = io.now();
  const host = { env: io.env, signal: io.signal, say: (line: string): void => say(io, line) };
  const demo = await startDemo(now, host, options.port);
  try {
    say(io, `Prometheus at ${demo.url} holds ${plural(demo.samples, 'sample')}.`);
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
async function checkExamples(demo: Demo, { all }: DemoOptions, io: Io): Promise<number> {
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
