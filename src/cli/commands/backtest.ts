import { parseTarget } from '../../model/percent';
import { EXIT } from '../../model/result';
import { renderBacktest } from '../../output/backtest/table';
import { renderJson } from '../../output/json';
import { backtest } from '../../app/backtest';
import { type DefineCommand, examples } from '../command';
import { withContext } from '../context/open';
import { addMeasureOptions, type MeasureOptions } from '../context/options';
import { sinceOf, sinceOption, type SinceOptions } from '../context/times';
import { addOutputOption, type OutputOptions, writeOutputs } from '../print/outputs';
import { loadProject } from '../project/load';
import { addSpecOptions, type SpecOptions } from '../project/options';
import { accepted } from '../values';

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
    .addOption(sinceOption('where the replay begins (default: one period back)'))
    .option('--target <percent>', 'also try this target; repeatable', collectTargets)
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
  const targets = (isOne ? [text] : text.split(',')).map((one) =>
    accepted(parseTarget(one.trim())),
  );
  return [...earlier, ...targets];
}
