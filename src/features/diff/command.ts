import type { DefineCommand } from '../../cli/command';
import type { SharedOptions } from '../../cli/options';
import { outputOption, writeViews } from '../../cli/outputs';
import { startRun } from '../../cli/run';
import { UsageError } from '../../core/model/diagnostic';
import { EXIT } from '../../core/model/result';
import { VIEW_FORMATS, type ViewFormat } from '../../ui/views';
import { diff } from './diff';
import type { DiffOptions } from './types';
import { diffViews } from './view';

interface Options extends SharedOptions<ViewFormat> {
  readonly base?: string;
  readonly offline?: boolean;
  readonly failOnLoosening?: boolean;
}

export const define: DefineCommand = (command, { io, exitWith }) => {
  command
    .description('Say what a change to the specs does, in words and on the same history.')
    .usage('[options] BASE HEAD | --base <ref> [paths...]')
    .option('--base <ref>', 'compare the paths with this git commit, and its config')
    .option('--fail-on-loosening', 'exit 1 if the change lets more failure through')
    .option('--offline', 'ask no server, and show no figures')
    .addOption(outputOption(VIEW_FORMATS))
    .addSpecOptions()
    .addMeasureOptions()
    .example('slo diff --base HEAD', 'See what your edits do before you commit them')
    .example('slo diff --base origin/main --fail-on-loosening -o markdown', 'Review a pull request')
    .example('slo diff old.yaml new.yaml', 'Compare two files or folders')
    .example('slo diff --kubernetes checkout.yaml', 'See what applying an Objective would do')
    .action(async (paths: string[], options: Options) => {
      const { offline, failOnLoosening } = options;
      const { workspace, specsAt, evaluate } = startRun(options, io);
      const [base, head] = sidesOf(paths, options);
      const found = await evaluate((evaluation) =>
        diff(workspace, { ...specsAt(head), ...evaluation, base, offline }),
      );
      await writeViews(options.output, diffViews(found, failOnLoosening ? 'error' : 'warning'), io);
      exitWith(failOnLoosening && found.loosened ? EXIT.failed : EXIT.passed);
    });
};

function sidesOf(paths: string[], options: Options): [base: DiffOptions['base'], head: string[]] {
  if (options.base !== undefined) return [{ ref: options.base }, paths];
  if (options.kubernetes && paths.length === 1) return [{ paths: [] }, paths];
  if (paths.length === 2 && paths.some((path) => path !== '-')) {
    return [{ paths: paths.slice(0, 1) }, paths.slice(1)];
  }
  throw new UsageError('name two paths, BASE and HEAD, or a git commit with --base origin/main.');
}
