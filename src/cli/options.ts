/** The options that several commands share. */
import { type Command, InvalidArgumentError, Option } from 'commander';
import { parseTimezone } from '../core/model/calendar';
import { formatDuration } from '../core/model/duration';
import { DEFAULT_FOLDER } from '../core/model/environment';
import { parseBudgetShare, parseShare } from '../core/model/percent';
import type { ServerOverrides } from '../core/project/options';
import { DEFAULTS } from '../core/prometheus/settings';
import { accepted, choiceOption, collect, kubernetesName } from './values';

export interface SpecOptions {
  readonly config?: string;
  readonly id?: readonly string[];
  readonly label?: readonly string[];
  readonly kubernetes?: boolean;
  readonly namespace?: readonly string[];
  /** Leaves out warnings about the specs, which cron would mail after every run. */
  readonly quiet?: boolean;
}

/** Kept as typed and checked later: commander would print a value that it refused, and some are secret. */
export interface ServerOptions extends Omit<ServerOverrides, 'headers' | 'replicaLabels'> {
  readonly header?: readonly string[];
  readonly replicaLabel?: readonly string[];
  readonly verbose?: boolean;
}

export interface MeasureOptions extends ServerOptions {
  readonly at?: string;
  readonly timezone?: string;
  /** False after `--no-ledger`. */
  readonly ledger?: string | false;
}

export function idOption(help = 'only this SLO; * matches anything; repeatable'): Option {
  return new Option('--id <id>', help).argParser(collect);
}

export function configOption(): Option {
  return new Option(
    '--config <file>',
    'the config file (else SLO_CONFIG, the nearest slo.config.yaml)',
  );
}

/** Adds the paths, the filters and `--config`. A command whose argument is an id has no `--id`. */
export function addSpecOptions(
  command: Command,
  namespaceHelp = 'with --kubernetes, only this namespace; repeatable',
): Command {
  const takesId = command.registeredArguments.some((argument) => argument.name() === 'id');
  const label = new Option(
    '--label <name=value>',
    'only SLOs with this label, or with != without it; repeatable',
  );
  const options = [
    ...(takesId ? [] : [idOption('only this SLO, or all but !id; * matches anything; repeatable')]),
    label.argParser(collectLabels),
    configOption(),
    new Option('--kubernetes', 'read specs from the cluster, beside any paths given'),
    new Option('--namespace <name>', namespaceHelp).argParser((text, earlier?: string[]) =>
      collect(kubernetesName(text), earlier),
    ),
  ];
  for (const option of options) command.addOption(option.helpGroup('Spec options:'));
  return command.argument(
    '[paths...]',
    `spec files, folders, globs or - (default: ./${DEFAULT_FOLDER})`,
  );
}

function collectLabels(text: string, earlier?: readonly string[]): string[] {
  if (!/^[^=!][^=]*=/.test(text))
    throw new InvalidArgumentError('Write it like team=payments or team!=payments.');
  return collect(text, earlier);
}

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

const PROMTOOL_SPELLING = '--http.config.file <file>';
const REPEATABLE = ['--header', '--replica-label'];

export function addServerOptions(command: Command): Command {
  for (const [flags, description] of Object.entries(SERVER_OPTIONS)) {
    const option = new Option(flags, description).helpGroup('Server options:');
    if (REPEATABLE.includes(option.long ?? '')) option.argParser(collect);
    command.addOption(option);
  }
  return command
    .addOption(new Option(PROMTOOL_SPELLING).hideHelp())
    .on('option:http.config.file', (path: string) =>
      command.setOptionValue('httpConfigFile', path),
    );
}

/** A script may give the same shared options to every command, also to one that has no use for them. */
export function addIgnoredOptions(command: Command): void {
  if (command.commands.length > 0) return command.commands.forEach(addIgnoredOptions);
  const own = command.options.map(({ long }) => long);
  const shared = ['--config <file>', '--at <time>', '--timezone <zone>', '--ledger <dir>'];
  for (const flags of [
    ...shared,
    '--no-ledger',
    PROMTOOL_SPELLING,
    ...Object.keys(SERVER_OPTIONS),
  ]) {
    const option = new Option(flags).hideHelp().argParser(() => undefined);
    if (!own.includes(option.long)) command.addOption(option);
  }
}

/** A command that only ever judges the present has no `--at`. */
export function addMeasureOptions(command: Command, { hasAt = true } = {}): Command {
  const options = [
    ...(hasAt ? [atOption()] : []),
    timezoneOption(),
    ledgerOption(),
    new Option('--no-ledger', 'ask the server for everything, and keep nothing'),
  ];
  for (const option of options) command.addOption(option.helpGroup('Counting options:'));
  return addServerOptions(command);
}

export function atOption(): Option {
  return new Option('--at <time>', 'RFC 3339, Unix seconds or "2h ago" (default: now)');
}

export function timezoneOption(): Option {
  const help = 'show and read times in this zone, such as Europe/Berlin or local';
  return new Option('--timezone <zone>', help).argParser((text) =>
    text === 'local'
      ? new Intl.DateTimeFormat().resolvedOptions().timeZone
      : accepted(parseTimezone(text)),
  );
}

export function sinceOption(purpose: string): Option {
  return new Option('--since <time>', `${purpose}: a duration such as 12h, or a time as for --at`);
}

export function ledgerOption(): Option {
  const help = "where settled counts are kept (else SLO_LEDGER_DIR, the user's data folder)";
  return new Option('--ledger <dir>', help);
}

export function minCoverageOption(): Option {
  const option = new Option('--min-coverage <percent>', 'a period with less data is no_data');
  return option.argParser((text) => accepted(parseShare(text)));
}

export function addGateOptions(command: Command, ...more: readonly Option[]): Command {
  const options = [
    choiceOption(
      '--fail-on <severity>',
      'fail on an alert this severe; never also turns off --min-budget (else the policy, critical)',
      ['critical', 'warning', 'never'],
    ),
    new Option(
      '--min-budget <percent>',
      'fail with less of the budget left, or "off" (else the policy, 0%)',
    ).argParser((text) => accepted(parseBudgetShare(text))),
    minCoverageOption(),
    choiceOption('--on-no-data <outcome>', 'whether missing data keeps the gate shut', [
      'fail',
      'pass',
    ]).default('fail'),
  ];
  for (const option of [...options, ...more]) command.addOption(option.helpGroup('Gate options:'));
  return command;
}
