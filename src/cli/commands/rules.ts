import { InvalidArgumentError } from 'commander';
import { UsageError } from '../../model/diagnostic';
import type { Labels } from '../../model/labels';
import { renderDiagnostics } from '../../output/diagnostics';
import { rulesFor } from '../../rules/groups';
import { renderPrometheusRule, renderRuleFile } from '../../rules/render';
import { type DefineCommand, examples } from '../command';
import { addOutputOption, type OutputOptions, writeOutputs } from '../print/outputs';
import { styleOf } from '../print/terminal';
import { addSpecOptions, loadProject, type SpecOptions } from '../project/load';
import { durationFrom } from '../values';

interface Options extends SpecOptions, OutputOptions<'prometheus' | 'kubernetes'> {
  readonly interval?: number;
  readonly name?: string;
  readonly namespace?: string;
  readonly resourceLabel?: Labels;
}

export const define: DefineCommand = (command, { io }) => {
  command
    .description(
      'Write Prometheus recording and alerting rules that fire where check does. Needs no server.',
    )
    .argument('[paths...]', 'files, folders, globs or - (default: ./slo-specs)')
    .option(
      '--interval <duration>',
      "how often the rules run (default: the server's)",
      durationFrom(1),
    )
    .option('--name <name>', 'name of the PrometheusRule (default: slo)', resourceName)
    .option('--namespace <name>', 'namespace of the PrometheusRule', resourceName)
    .option(
      '--resource-label <name=value>',
      'label of the PrometheusRule; may be repeated',
      addLabel,
    );
  addOutputOption(addSpecOptions(command), ['prometheus', 'kubernetes'])
    .addHelpText(
      'after',
      examples(
        ['slo rules > slo.rules.yml', 'Write a file for rule_files in prometheus.yml'],
        [
          'slo rules -o kubernetes --namespace monitoring | kubectl apply -f -',
          'Hand them to the Prometheus Operator',
        ],
      ),
    )
    .action(async (paths: string[], options: Options) => {
      const { name, namespace, resourceLabel: labels, output } = options;
      if ((name ?? namespace ?? labels) && output.every(({ format }) => format !== 'kubernetes')) {
        throw new UsageError('--name, --namespace and --resource-label need --output kubernetes');
      }
      const { slos } = await loadProject(paths, options, io);
      const rules = rulesFor(slos, options.interval);
      if (rules.groups.length === 0) throw new UsageError('no SLO can have rules', rules.warnings);
      io.stderr.write(renderDiagnostics(rules.warnings, styleOf(io.stderr, io.env)));
      const metadata = { name: name ?? 'slo', namespace, labels };
      await writeOutputs(
        output,
        (format) =>
          format === 'kubernetes' ? renderPrometheusRule(rules, metadata) : renderRuleFile(rules),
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
