import { InvalidArgumentError } from 'commander';
import { type DefineCommand, examples } from '../../cli/command';
import { say } from '../../cli/io';
import { addIgnoredOptions, addSpecOptions, type SpecOptions } from '../../cli/options';
import { addOutputOption, type OutputOptions, writeOutputs } from '../../cli/outputs';
import { startRun } from '../../cli/run';
import { printDiagnostics } from '../../cli/terminal';
import { duration } from '../../cli/values';
import { UsageError } from '../../core/model/diagnostic';
import type { Labels } from '../../core/model/labels';
import { ruleFilesFor } from './files';

interface Options extends SpecOptions, OutputOptions<'prometheus' | 'kubernetes'> {
  readonly interval?: number;
  readonly name?: string;
  readonly namespace?: string;
  readonly resourceLabel?: Labels;
}

const UNLABELLED =
  'the objects have no labels, and kube-prometheus-stack loads only those labelled with its Helm release. Add --resource-label release=NAME.';

export const define: DefineCommand = (command, { io }) => {
  command
    .description(
      'Write Prometheus recording and alerting rules that fire where check does. Needs no server.',
    )
    .option(
      '--interval <duration>',
      "how often the rules run (default: the server's)",
      duration('Write it like 5m or 1h, and no shorter than 1s.', 1),
    )
    .option('--name <name>', "start of each PrometheusRule's name (default: slo)", resourceName)
    .option('--namespace <name>', 'namespace of the PrometheusRules', resourceName)
    .option('--resource-label <name=value>', 'label of the PrometheusRules; repeatable', addLabel);
  addOutputOption(addIgnoredOptions(addSpecOptions(command)), ['prometheus', 'kubernetes'])
    .addHelpText(
      'after',
      examples(
        ['slo rules > slo.rules.yml', 'Write a file for rule_files in prometheus.yml'],
        [
          'slo rules -o kubernetes --resource-label release=prometheus | kubectl apply -f -',
          'Hand them to a kube-prometheus-stack that was installed as "prometheus"',
        ],
      ),
    )
    .action(async (paths: string[], options: Options) => {
      const { name, namespace, resourceLabel: labels, output } = options;
      const isForKubernetes = output.some(({ format }) => format === 'kubernetes');
      if ((name ?? namespace ?? labels) && !isForKubernetes) {
        throw new UsageError('--name, --namespace and --resource-label need --output kubernetes');
      }
      const { loadSlos } = startRun(options, io);
      const rules = ruleFilesFor(await loadSlos(paths), options.interval);
      printDiagnostics(rules.warnings, io);
      if (isForKubernetes && labels === undefined) say(io, `warning: ${UNLABELLED}`);
      await writeOutputs(
        output,
        (format) =>
          format === 'kubernetes'
            ? rules.forKubernetes({ name, namespace, labels })
            : rules.forPrometheus(),
        io,
      );
    });
};

function resourceName(text: string): string {
  if (/^[a-z\d]([a-z\d.-]{0,251}[a-z\d])?$/.test(text)) return text;
  throw new InvalidArgumentError('Kubernetes takes lower-case letters, digits, hyphens and dots.');
}

function addLabel(text: string, earlier: Labels = {}): Labels {
  const [, name, value = ''] = /^([\w./-]+)=([\w.-]*)$/.exec(text) ?? [];
  if (name === undefined) throw new InvalidArgumentError('Write it like release=prometheus.');
  return { ...earlier, [name]: value };
}
