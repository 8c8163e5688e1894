import { readFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { type DefineCommand, examples } from '../../cli/command';
import { addGateOptions } from '../../cli/gate-options';
import { type Io, say } from '../../cli/io';
import {
  addMeasureOptions,
  addSpecOptions,
  type MeasureOptions,
  type SpecOptions,
} from '../../cli/options';
import { startRun } from '../../cli/run';
import { printDiagnostics } from '../../cli/terminal';
import { duration } from '../../cli/values';
import { parsePublicUrl } from '../../core/config/values';
import { causeOf, UsageError } from '../../core/model/diagnostic';
import { DAY, MINUTE } from '../../core/model/time';
import { describeChanges } from '../check';
import type { CheckOptions } from '../check/types';
import {
  addNotifyOptions,
  type NotifyFlags,
  notifyStateOption,
  openNotifier,
  printNotifications,
} from '../notify';
import { isLoopback } from './access';
import type { Setup } from './monitor';
import type { Address } from './serve';

interface Options extends SpecOptions, MeasureOptions, NotifyFlags, Omit<CheckOptions, 'at'> {
  readonly listen: Address;
  readonly interval: number;
  readonly publicUrl?: string;
  readonly tokenFile?: string;
  readonly allowAnyone?: boolean;
}

export const define: DefineCommand = (command, { io }) => {
  command.description('Keep evaluating SLOs, and serve pages, metrics and the gate.');
  addServeOptions(command);
  addSpecOptions(command);
  addGateOptions(command);
  addMeasureOptions(command, { hasAt: false });
  addNotifyOptions(command).addOption(notifyStateOption());
  command
    .addHelpText(
      'after',
      examples(
        ['slo serve', 'Serve the specs in ./slo-specs at http://127.0.0.1:9797'],
        ['slo serve --listen :9797 --token-file token --notify', 'Serve a team, and notify it'],
        ['curl --fail-with-body "localhost:9797/gate?id=checkout"', 'Ask whether to release'],
      ),
    )
    .action((paths: string[], options: Options) => runServe(paths, options, io));
};

function addServeOptions(command: Command): void {
  const options = [
    new Option('--listen <host:port>', 'where to listen; without a host, on every interface')
      .argParser(parseAddress)
      .default(parseAddress('127.0.0.1:9797'), '127.0.0.1:9797'),
    new Option('--interval <duration>', 'how often to reload the specs and evaluate')
      .argParser(duration('Give an interval from 1s to 1d, such as 30s.', 1, DAY))
      .default(MINUTE, '1m'),
    new Option('--public-url <url>', "where people reach it (else the config's public_url)"),
    new Option('--token-file <file>', 'ask visitors for this token (else SLO_SERVE_TOKEN)'),
    new Option('--allow-anyone', 'listen beyond loopback without a token'),
  ];
  for (const option of options) command.addOption(option);
}

function parseAddress(text: string): Address {
  const [, ipv6, name, port] = /^(?:\[([\da-f:.]+)\]|([\w.-]*)):(\d+)$/i.exec(text) ?? [];
  if (Number(port) <= 65_535)
    return { host: (ipv6 ?? name ?? '').toLowerCase(), port: Number(port) };
  throw new InvalidArgumentError('Write it like 127.0.0.1:9797, [::1]:9797 or :9797.');
}

async function runServe(paths: string[], options: Options, io: Io): Promise<void> {
  const { listen, interval, failOn, minBudget, onNoData, minCoverage, timezone } = options;
  checkUsage(paths, options);
  const token = await readToken(options, io);
  const env = { ...io.env, SLO_PUBLIC_URL: options.publicUrl ?? io.env.SLO_PUBLIC_URL };
  const { workspace, specsAt } = startRun(options, { ...io, env });
  let printedWarnings = '[]';

  async function loadSetup(): Promise<Setup> {
    const { slos, warnings } = await workspace.loadProject(specsAt(paths));
    if (JSON.stringify(warnings) !== printedWarnings) printDiagnostics(warnings, io);
    printedWarnings = JSON.stringify(warnings);
    return { slos, notifier: await openNotifier(workspace, options) };
  }

  const { serve } = await import('./serve');
  await serve({
    workspace,
    loadSetup,
    gate: { failOn, minBudget, onNoData, minCoverage },
    timezone,
    listen,
    token,
    interval,
    now: io.now,
    signal: io.signal,
    onListening: (url) => say(io, `Serving ${url}`),
    onError: (message) => say(io, `error: ${message}`),
    onNotified: (notifications) => printNotifications(notifications, options, io),
    onReport(report, previous) {
      for (const line of describeChanges(report, previous)) io.stdout.write(`${line}\n`);
    },
    onProblems(problems) {
      printDiagnostics(problems, io);
      say(io, problems.length > 0 ? 'The last good specs stay in use.' : 'The specs load again.');
    },
  });
}

/** Commander would print a URL that it refused, with its password. */
function checkUsage(paths: readonly string[], { publicUrl }: Options): void {
  const url = publicUrl === undefined ? undefined : parsePublicUrl(publicUrl);
  if (url && 'problem' in url) {
    throw new UsageError(`--public-url: ${url.problem.message}. ${url.problem.fix}`);
  }
  if (paths.includes('-')) {
    throw new UsageError(
      'standard input cannot be read again for a reload. Name a file or a folder.',
    );
  }
}

/** Undefined when visitors need none. */
async function readToken(options: Options, { env, cwd }: Io): Promise<string | undefined> {
  const { tokenFile, listen, allowAnyone } = options;
  const read = (file: string): Promise<string> =>
    readFile(resolve(cwd, file), 'utf8').catch((error: Error) => {
      throw new UsageError(`--token-file: cannot read the file: ${causeOf(error)}.`);
    });
  const token = (tokenFile === undefined ? env.SLO_SERVE_TOKEN : await read(tokenFile))?.trim();
  if (token === '') {
    throw new UsageError(
      `${tokenFile ?? 'SLO_SERVE_TOKEN'} is empty. Put a long random token in it.`,
    );
  }
  if (token !== undefined || allowAnyone || isLoopback(listen.host)) return token;
  throw new UsageError(
    '--listen names an address that other machines can reach. Set SLO_SERVE_TOKEN or --token-file, or pass --allow-anyone.',
  );
}
