import { CommanderError } from 'commander';
import { version } from '../../package.json';
import { messageOf, UsageError } from '../core/model/diagnostic';
import { EXIT } from '../core/model/result';
import { HIDDEN, withoutSecrets } from '../core/model/secrets';
import { printable } from '../core/model/text';
import { countDiagnostics, renderDiagnostics } from '../ui/diagnostics';
import { addIgnoredOptions, type CommandContext, type DefineCommand, SloCommand } from './command';
import type { Io } from './io';
import { styleOf } from './terminal';

const COMMANDS = {
  check: 'print budget and severity, and set the exit code',
  verify: 'say whether a release made things worse',
  diff: 'say what a change to the specs does to the figures',
  validate: 'find mistakes in specs, also against the server',
  explain: 'show what counts, the PromQL and the alert rules',
  inspect: 'see when an incident began, where it is and how bad',
  serve: 'keep evaluating, and serve pages, metrics and the gate',
  report: 'write up the budget over a period',
  backtest: 'replay the alert rules over history',
  init: "write specs for a server's metrics",
  rules: 'write Prometheus recording and alerting rules',
  ledger: 'list, refresh and prune stored counts',
  demo: 'try it on a local Prometheus with generated history',
  completion: 'print a completion script for bash or zsh',
};

export type LoadCommand = (name: string) => Promise<{ define: DefineCommand }>;

/** Runs one command line and returns its exit code. Only the command that it names is loaded. */
export async function runProgram(
  args: readonly string[],
  io: Io,
  load: LoadCommand,
): Promise<number> {
  let exitCode: number = EXIT.passed;
  const context: CommandContext = {
    io,
    exitWith: (code) => void (exitCode = code),
    runCommand: (args, io) => runProgram(args, io, load),
  };
  const program = createProgram(io);
  const named = args.find((arg) => Object.hasOwn(COMMANDS, arg));
  try {
    for (const [name, summary] of Object.entries(COMMANDS)) {
      const command = program.command(name).summary(summary);
      if (name !== named && named !== 'completion') continue;
      (await load(name)).define(command, context);
      addIgnoredOptions(command);
    }
    await program.parseAsync(args, { from: 'user' });
    return exitCode;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.passed : EXIT.usage;
    if (!io.signal.aborted) io.stderr.write(describeFailure(error, io));
    return error instanceof UsageError ? EXIT.usage : EXIT.unknown;
  }
}

function describeFailure(error: unknown, { stderr, env }: Io): string {
  if (!(error instanceof UsageError) || error.diagnostics.length === 0) {
    return `error: ${printable(withoutSecrets(messageOf(error)))}\n`;
  }
  const { diagnostics } = error;
  const tally = diagnostics.length > 1 ? `\n${countDiagnostics(diagnostics)}\n` : '';
  return renderDiagnostics(diagnostics, styleOf(stderr, env)) + tally;
}

/** Commander repeats an unknown option whole, as in `--password=SECRET` and `-pSECRET`. */
function withoutUnknownValue(message: string): string {
  return message.replace(/(unknown option '(?:-[^=']*=|-[^-])).+'/s, `$1${HIDDEN}'`);
}

function createProgram(io: Io): SloCommand {
  return new SloCommand('slo')
    .description('Error budgets and burn-rate alerts from YAML specs and a Prometheus URL.')
    .version(version)
    .exitOverride()
    .configureOutput({
      writeOut: (text) => io.stdout.write(text),
      writeErr: (text) => io.stderr.write(text),
      outputError: (text, write) => write(withoutSecrets(withoutUnknownValue(text))),
    })
    .example('slo demo', 'See it work, with nothing set up')
    .example('slo init --url http://localhost:9090', 'Write specs for your own services')
    .example('slo check --url http://localhost:9090', 'Check the specs in ./slo-specs');
}
