import { readFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { type DefineCommand, examples } from '../../cli/command';
import { type Io, say } from '../../cli/io';
import {
  addGateOptions,
  addMeasureOptions,
  addSpecOptions,
  atOption,
  type MeasureOptions,
  type SpecOptions,
} from '../../cli/options';
import { startRun } from '../../cli/run';
import { printDiagnostics } from '../../cli/terminal';
import { collectKubernetesLabels, duration, kubernetesName } from '../../cli/values';
import { parsePublicUrl } from '../../core/config/values';
import { causeOf, type Diagnostic, isError, UsageError } from '../../core/model/diagnostic';
import type { Labels } from '../../core/model/labels';
import { DAY, MINUTE } from '../../core/model/time';
import { describeChanges } from '../check';
import type { CheckOptions } from '../check/types';
import type { Operator } from '../kubernetes';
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
import { loadServedSpecs } from './specs';

interface Options extends SpecOptions, MeasureOptions, NotifyFlags, Omit<CheckOptions, 'at'> {
  readonly listen: Address;
  readonly interval: number;
  readonly publicUrl?: string;
  readonly tokenFile?: string;
  readonly allowAnyone?: boolean;
  readonly lease?: string;
  readonly prometheusRules?: boolean;
  readonly ruleLabel?: Labels;
}

export const define: DefineCommand = (command, { io }) => {
  command.description('Keep evaluating SLOs, and serve pages, metrics and the gate.');
  addServeOptions(command);
  addSpecOptions(command);
  addClusterOptions(command);
  addGateOptions(command);
  addMeasureOptions(command, { hasAt: false }).addOption(atOption().hideHelp());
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

function addClusterOptions(command: Command): void {
  const options = [
    new Option(
      '--lease <name>',
      'the Lease that chooses the replica that writes and notifies (default: slo)',
    ).argParser(kubernetesName),
    new Option('--prometheus-rules', 'keep a PrometheusRule for each SLO of the cluster'),
    new Option('--rule-label <name=value>', 'label of the PrometheusRules; repeatable').argParser(
      collectKubernetesLabels,
    ),
  ];
  for (const option of options) command.addOption(option.helpGroup('With --kubernetes:'));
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
  const operator = options.kubernetes ? await joinCluster(options, io) : undefined;
  const printWarnings = printerOfNews(io);
  const printProblems = printerOfNews(io);

  async function loadSetup(previous?: Setup): Promise<Setup> {
    const resources = operator?.resources();
    const readResources = resources && (async (): Promise<typeof resources> => resources);
    const specs = await loadServedSpecs(
      workspace,
      { ...specsAt(paths), readResources },
      previous?.lastGood,
    );
    printWarnings(specs.diagnostics.filter((one) => !isError(one)));
    return {
      ...specs,
      resources,
      notifier: await openNotifier(workspace, options, operator?.lease),
    };
  }

  const { serve } = await import('./serve');
  await serve({
    workspace,
    loadSetup,
    operator,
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
      printProblems(problems);
      const inUse = 'The valid and the last good specs stay in use.';
      say(io, problems.length > 0 ? inUse : 'The specs load again.');
    },
  }).finally(() => operator?.stop());
}

async function joinCluster(options: Options, io: Io): Promise<Operator> {
  const { namespace = [], lease = 'slo', prometheusRules, ruleLabel = {} } = options;
  const { startOperator } = await import('../kubernetes');
  return startOperator({
    namespaces: namespace,
    lease,
    notifies: Boolean(options.notify ?? options.notifyTo) && !options.dryRun,
    ruleLabels: prometheusRules ? ruleLabel : undefined,
    now: io.now,
  });
}

/** Prints the diagnostics that were not among those of its last call. */
function printerOfNews(io: Io): (diagnostics: readonly Diagnostic[]) => void {
  let printed = new Set<string>();
  return (diagnostics) => {
    printDiagnostics(
      diagnostics.filter((one) => !printed.has(JSON.stringify(one))),
      io,
    );
    printed = new Set(diagnostics.map((one) => JSON.stringify(one)));
  };
}

function checkUsage(paths: readonly string[], options: Options): void {
  const { publicUrl, at, kubernetes, lease, prometheusRules, ruleLabel } = options;
  // Commander would print a URL that it refused, with its password.
  const url = publicUrl === undefined ? undefined : parsePublicUrl(publicUrl);
  const mistake = [
    url && 'problem' in url && `--public-url: ${url.problem.message}. ${url.problem.fix}`,
    paths.includes('-') &&
      'standard input cannot be read again for a reload. Name a file or a folder.',
    at && 'serve judges the present, not --at. For data that arrives late, use --delay.',
    (lease ?? prometheusRules) &&
      !kubernetes &&
      '--lease and --prometheus-rules need --kubernetes.',
    ruleLabel && !prometheusRules && '--rule-label needs --prometheus-rules.',
  ].find(Boolean);
  if (mistake) throw new UsageError(mistake);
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
