import { type Command, Option } from 'commander';
import { formatDuration } from '../../model/duration';
import { DEFAULTS } from '../../prometheus/settings';
import { collect } from '../values';

/** As typed. Commander would repeat a value that it refused, and some of these hold secrets. */
export interface ServerOptions {
  readonly url?: string;
  readonly datasource?: string;
  readonly tenant?: string;
  readonly header?: readonly string[];
  readonly caFile?: string;
  readonly certFile?: string;
  readonly keyFile?: string;
  readonly httpConfigFile?: string;
  readonly timeout?: string;
  readonly deadline?: string;
  readonly concurrency?: string;
  readonly retries?: string;
  readonly delay?: string;
  readonly replicaLabel?: readonly string[];
  readonly allowPartial?: boolean;
  readonly verbose?: boolean;
}

const OPTIONS = {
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
  '--retries <count>': `further tries after a fault that can heal (default: ${DEFAULTS.retries})`,
  '--delay <duration>': 'evaluate this long before now, for data that arrives late',
  '--replica-label <label>': 'a label that tells apart copies of an HA pair; repeatable',
  '--allow-partial': 'accept answers that the server calls incomplete',
  '--verbose': 'print each query and its time to standard error',
};

const REPEATABLE = ['--header', '--replica-label'];

export function addServerOptions(command: Command): Command {
  for (const [flags, description] of Object.entries(OPTIONS)) {
    const option = new Option(flags, description).helpGroup('Server options:');
    if (REPEATABLE.includes(option.long ?? '')) option.argParser(collect);
    command.addOption(option);
  }
  const spelledAsInPromtool = new Option('--http.config.file <file>').hideHelp();
  return command
    .addOption(spelledAsInPromtool)
    .on('option:http.config.file', (path: string) =>
      command.setOptionValue('httpConfigFile', path),
    );
}
