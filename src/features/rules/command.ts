import type { DefineCommand } from '../../cli/command';
import { warn } from '../../cli/io';
import type { SpecOptions } from '../../cli/options';
import { outputOption, type OutputOptions, writeOutputs } from '../../cli/outputs';
import { startRun } from '../../cli/run';
import { printDiagnostics } from '../../cli/terminal';
import { collectKubernetesLabels, duration, kubernetesName } from '../../cli/values';
import { UsageError } from '../../core/model/diagnostic';
import type { Labels } from '../../core/model/labels';
import { ruleFilesFor } from './rules';

interface Options extends SpecOptions, OutputOptions<'prometheus' | 'kubernetes'> {
  readonly interval?: number;
  readonly name?: string;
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
    .option('--name <name>', "start of each PrometheusRule's name (default: slo)", kubernetesName)
    .option(
      '--resource-label <name=value>',
      'label of the PrometheusRules; repeatable',
      collectKubernetesLabels,
    )
    .addOption(outputOption(['prometheus', 'kubernetes']))
    .addSpecOptions('namespace of the PrometheusRules, and the one that --kubernetes reads')
    .example('slo rules > slo.rules.yml', 'Write a file for rule_files in prometheus.yml')
    .example(
      'slo rules -o kubernetes --resource-label release=prometheus | kubectl apply -f -',
      'Hand them to a kube-prometheus-stack that was installed as "prometheus"',
    )
    .action(async (paths: string[], options: Options) => {
      const { name, kubernetes, resourceLabel: labels, output } = options;
      // Objects for several namespaces' SLOs name none, and go where kubectl puts them.
      const namespace =
        kubernetes && options.namespace?.length !== 1 ? undefined : options.namespace?.at(-1);
      const isForKubernetes = output.some(({ format }) => format === 'kubernetes');
      if ((name ?? labels ?? (namespace && !kubernetes)) && !isForKubernetes) {
        throw new UsageError('--name, --namespace and --resource-label need --output kubernetes');
      }
      const reading = kubernetes ? options : { ...options, namespace: undefined };
      const { loadSlos } = startRun(reading, io);
      const rules = ruleFilesFor(await loadSlos(paths), options.interval);
      printDiagnostics(rules.warnings, io);
      if (isForKubernetes && labels === undefined) warn(io, UNLABELLED);
      const render = (format: string): string =>
        format === 'kubernetes'
          ? rules.forKubernetes({ name, namespace, labels })
          : rules.forPrometheus();
      await writeOutputs(output, render, io);
    });
};
