/** What each feature's `command.ts` builds on. */
import { Command, InvalidArgumentError, Option } from 'commander';
import { formatDuration } from '../core/model/duration';
import { DEFAULT_FOLDER } from '../core/model/environment';
import { parseBudgetShare } from '../core/model/percent';
import { DEFAULTS } from '../core/prometheus/settings';
import type { Io } from './io';
import {
  atOption,
  configOption,
  idOption,
  ledgerOption,
  minCoverageOption,
  timezoneOption,
} from './options';
import { accepted, choiceOption, collect, kubernetesName } from './values';

/** Runs one command line and returns its exit code. */
export type RunCommand = (args: readonly string[], io: Io) => Promise<number>;

export interface CommandContext {
  readonly io: Io;
  /** Sets the code that the run will end with. */
  readonly exitWith: (code: number) => void;
  readonly runCommand: RunCommand;
}

/** Each feature's `command.ts` exports one as `define`: it adds arguments, options and the action. */
export type DefineCommand = (command: SloCommand, context: CommandContext) => void;

const SERVER_OPTIONS = {
  '--url <url>': `the server (else SLO_URL, PROMETHEUS_URL, the config file, ${DEFAULTS.url})`,
  '--datasource <name>': 'a datasource of the config file, for specs that name none',
  '--tenant <id>': 'send this tenant as X-Scope-OrgID',
  '--header <name:value>': 'send a header; repeatable (for a token, set SLO_TOKEN)',
  '--ca-file <file>': 'trust this certificate authority',
  '--cert-file <file>': 'a client certificate, for mutual TLS',
  '--key-file <file>': "the client certificate's key",
  '--http-config-file <file>': "promtool's HTTP client config",
  '--timeout <duration>': `time for one request (default: ${formatDuration(DEFAULTS.timeout)})`,
  '--deadline <duration>': `time for all requests (default: ${formatDuration(DEFAULTS.deadline)})`,
  '--concurrency <count>': `requests at once to each server (default: ${DEFAULTS.concurrency})`,
  '--retries <count>': `further tries after a temporary fault (default: ${DEFAULTS.retries})`,
  '--delay <duration>': 'evaluate this long before now, for data that arrives late',
  '--replica-label <label>': 'a label that tells apart copies of an HA pair; repeatable',
  '--allow-partial': 'accept answers that the server calls incomplete',
  '--verbose': 'print each query and its time to standard error',
};

const REPEATABLE = ['--header', '--replica-label'];
const PROMTOOL_SPELLING = '--http.config.file <file>';

/**
 * A command that can add the groups of options that several share. Each group begins a heading in
 * the help, and an option that is added after it stands under that heading too.
 */
export class SloCommand extends Command {
  private hasExamples = false;

  override createCommand(name?: string): SloCommand {
    return new SloCommand(name);
  }

  /** Adds a command line, and what it is for, to the end of the help. */
  example(line: string, purpose: string): this {
    const heading = this.hasExamples ? '' : '\nExamples:';
    this.hasExamples = true;
    return this.addHelpText('after', `${heading}\n  # ${purpose}\n  ${line}`);
  }

  /** The paths, the filters and `--config`. A command whose argument is an id has no `--id`. */
  addSpecOptions(namespaceHelp = 'with --kubernetes, only this namespace; repeatable'): this {
    this.optionsGroup('Spec options:');
    if (!this.registeredArguments.some((argument) => argument.name() === 'id')) {
      this.addOption(idOption('only this SLO, or all but !id; * matches anything; repeatable'));
    }
    const labelHelp = 'only SLOs with this label, or with != without it; repeatable';
    return this.option('--label <name=value>', labelHelp, collectLabels)
      .addOption(configOption())
      .option('--kubernetes', 'read specs from the cluster, beside any paths given')
      .option('--namespace <name>', namespaceHelp, collectNamespaces)
      .argument('[paths...]', `spec files, folders, globs or - (default: ./${DEFAULT_FOLDER})`);
  }

  addGateOptions(): this {
    const failOnHelp =
      'fail on an alert this severe; never also turns off --min-budget (else the policy, critical)';
    const minBudgetHelp = 'fail with less of the budget left, or "off" (else the policy, 0%)';
    const noDataHelp = 'whether missing data keeps the gate shut';
    const onNoData = choiceOption('--on-no-data <outcome>', noDataHelp, ['fail', 'pass']);
    return this.optionsGroup('Gate options:')
      .addOption(choiceOption('--fail-on <severity>', failOnHelp, ['critical', 'warning', 'never']))
      .option('--min-budget <percent>', minBudgetHelp, (text) => accepted(parseBudgetShare(text)))
      .addOption(minCoverageOption())
      .addOption(onNoData.default('fail'));
  }

  /** With the server's options. A command that only ever judges the present hides `--at`. */
  addMeasureOptions({ hasAt = true } = {}): this {
    return this.optionsGroup('Counting options:')
      .addOption(atOption().hideHelp(!hasAt))
      .addOption(timezoneOption())
      .addOption(ledgerOption())
      .option('--no-ledger', 'ask the server for everything, and keep nothing')
      .addServerOptions();
  }

  addServerOptions(): this {
    this.optionsGroup('Server options:');
    for (const [flags, description] of Object.entries(SERVER_OPTIONS)) {
      const option = new Option(flags, description);
      if (REPEATABLE.includes(option.long ?? '')) option.argParser(collect);
      this.addOption(option);
    }
    this.on('option:http.config.file', (path) => this.setOptionValue('httpConfigFile', path));
    return this.addOption(new Option(PROMTOOL_SPELLING).hideHelp());
  }
}

/** A script may give the same shared options to every command, also to one that has no use for them. */
export function addIgnoredOptions(command: Command): void {
  if (command.commands.length > 0) return command.commands.forEach(addIgnoredOptions);
  const own = command.options.map(({ long }) => long);
  const shared = new SloCommand().addOption(configOption()).addMeasureOptions().options;
  for (const { flags, long } of shared) {
    if (own.includes(long)) continue;
    command.addOption(new Option(flags).hideHelp().argParser(() => undefined));
  }
}

function collectLabels(text: string, earlier?: readonly string[]): string[] {
  if (/^[^=!][^=]*=/.test(text)) return collect(text, earlier);
  throw new InvalidArgumentError('Write it like team=payments or team!=payments.');
}

function collectNamespaces(text: string, earlier?: readonly string[]): string[] {
  return collect(kubernetesName(text), earlier);
}
