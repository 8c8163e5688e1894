import type { DefineCommand } from '../../cli/command';
import { type SharedOptions, sinceOption } from '../../cli/options';
import { outputOption, writeViews } from '../../cli/outputs';
import { startRun } from '../../cli/run';
import { accepted } from '../../cli/values';
import { parseTarget } from '../../core/model/percent';
import { EXIT } from '../../core/model/result';
import { VIEW_FORMATS, type ViewFormat } from '../../ui/views';
import { backtest } from './backtest';
import { backtestViews } from './view';

type Options = SharedOptions<ViewFormat> & {
  readonly since?: string;
  readonly target?: number[];
  readonly all?: boolean;
};

export const define: DefineCommand = (command, { io, exitWith }) => {
  command
    .description(
      'Replay the alert rules over history, and find a target that the service can hold.',
    )
    .addOption(sinceOption('where the replay begins (default: one period back)'))
    .option('--target <percent>', 'also try this target; repeatable', collectTargets)
    .option('--all', 'list every episode, however many there are')
    .addOption(outputOption(VIEW_FORMATS))
    .addSpecOptions()
    .addMeasureOptions()
    .example('slo backtest', 'See what would have fired in the last period')
    .example('slo backtest --id checkout --target 99.5% --target 99.95%', 'Compare targets')
    .example('slo backtest --since 90d --output json', 'Replay a quarter, for a script')
    .action(async (paths: string[], options: Options) => {
      const { workspace, loadSlos, evaluate } = startRun(options, io);
      const slos = await loadSlos(paths);
      const replayed = await evaluate((evaluation) =>
        backtest(workspace, slos, { ...evaluation, since: options.since, targets: options.target }),
      );
      await writeViews(options.output, backtestViews(replayed, slos, options), io);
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
