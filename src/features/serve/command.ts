import { type Command, InvalidArgumentError, Option } from 'commander';
import type { DefineCommand } from '../../cli/command';
import { collectKubernetesLabels, duration, kubernetesName } from '../../cli/values';
import { parsePublicUrl } from '../../core/config/values';
import { UsageError } from '../../core/model/diagnostic';
import { DAY, MINUTE } from '../../core/model/time';
import { addNotifyOptions, notifyStateOption } from '../notify';
import type { ServeOptions } from './setup';

export const define: DefineCommand = (command, { io }) => {
  command.description('Keep evaluating SLOs, and serve pages, metrics and the gate.');
  addServeOptions(command);
  command.addSpecOptions();
  addClusterOptions(command);
  command.addGateOptions().addMeasureOptions({ hasAt: false });
  addNotifyOptions(command)
    .addOption(notifyStateOption())
    .example('slo serve', 'Serve the specs in ./slo-specs at http://127.0.0.1:9797')
    .example('slo serve --listen :9797 --token-file token --notify', 'Serve a team, and notify it')
    .example('curl --fail-with-body "localhost:9797/gate?id=checkout"', 'Ask whether to release')
    .action(async (paths: string[], options: ServeOptions) => {
      checkUsage(paths, options);
      const { serve } = await import('./serve');
      await serve(paths, options, io);
    });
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

function parseAddress(text: string): ServeOptions['listen'] {
  const [, ipv6, name, port] = /^(?:\[([\da-f:.]+)\]|([\w.-]*)):(\d+)$/i.exec(text) ?? [];
  if (Number(port) <= 65_535)
    return { host: (ipv6 ?? name ?? '').toLowerCase(), port: Number(port) };
  throw new InvalidArgumentError('Write it like 127.0.0.1:9797, [::1]:9797 or :9797.');
}

function checkUsage(paths: readonly string[], options: ServeOptions): void {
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
