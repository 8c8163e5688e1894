import { InvalidArgumentError } from 'commander';
import { parseTarget } from '../../model/percent';
import { EXIT } from '../../model/result';
import { renderBacktest } from '../../output/backtest/table';
import { renderJson } from '../../output/json';
import { backtest } from '../../workflows/backtest';
import { type DefineCommand, examples } from '../command';
import { addMeasureOptions, type MeasureOptions, withContext } from '../context/open';
import { sinceOf, sinceOption, type SinceOptions } from '../context/since';
import { addOutputOption, type OutputOptions, writeOutputs } from '../print/outputs';
import { addSpecOptions, loadProject, type SpecOptions } from '../project/load';

const FORMATS = ['table', 'json'] as const;

type Options = SpecOptions &
  MeasureOptions &
  SinceOptions &
  OutputOptions<(typeof FORMATS)[number]> & { readonly target?: number[]; readonly all?: boolean };

export const define: DefineCommand = (command, { io, exitWith }) => {
  command
    .description(
      'Replay the alert rules over history, and find a target that the service can hold.',
    )
    .argument('[paths...]', 'spec files, folders, globs or - (default: ./slo-specs)')
    .addOption(sinceOption('where the replay begins (default: one period back)'))
    .option('--target <percent>', 'also try this target; may be repeated', collectTargets)
    .option('--all', 'list every episode, however many there are');
  addOutputOption(command, FORMATS);
  addSpecOptions(command);
  addMeasureOptions(command)
    .addHelpText(
      'after',
      examples(
        ['slo backtest', 'See what would have fired in the last period'],
        ['slo backtest --id checkout --target 99.5% --target 99.95%', 'Compare targets'],
        ['slo backtest --since 90d --output json', 'Replay a quarter, for a script'],
      ),
    )
    .action(async (paths: string[], options: Options) => {
      const project = await loadProject(paths, options, io);
      const replayed = await withContext(project, options, io, (context) =>
        backtest(project.slos, context, {
          since: sinceOf(options, context),
          targets: options.target,
          signal: io.signal,
        }),
      );
      io.signal.throwIfAborted();
      await writeOutputs(
        options.output,
        (format, style) =>
          format === 'json' ? renderJson(replayed) : renderBacktest(replayed, style, options),
        io,
      );
      exitWith(
        replayed.results.every(({ status }) => status === 'ok') ? EXIT.passed : EXIT.unknown,
      );
    });
};

/** `99.5,99.9` is two targets, and `99,9` is one with a decimal comma. */
function collectTargets(text: string, earlier: readonly number[] = []): number[] {
  const isOne = /^\s*\d+,\d+\s*%?\s*$/.test(text);
  const targets = (isOne ? [text] : text.split(',')).map((one) => {
    const parsed = parseTarget(one.trim());
    if ('value' in parsed) return parsed.value;
    throw new InvalidArgumentError(`Here ${parsed.problem.message}. ${parsed.problem.fix ?? ''}`);
  });
  return [...earlier, ...targets];
}
