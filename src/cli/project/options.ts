import { type Command, InvalidArgumentError, Option } from 'commander';
import { DEFAULT_FOLDER } from '../../model/environment';
import { collect } from '../values';

export interface SpecOptions {
  readonly config?: string;
  readonly id?: readonly string[];
  readonly label?: readonly string[];
  /** Leaves out warnings about the specs, which cron would mail after every run. */
  readonly quiet?: boolean;
}

export function idOption(): Option {
  return new Option('--id <id>', 'only this SLO; * matches anything; repeatable').argParser(
    collect,
  );
}

export function configOption(): Option {
  return new Option(
    '--config <file>',
    'the config file (else SLO_CONFIG, the nearest slo.config.yaml)',
  );
}

/** Adds the paths, the filters and `--config`. A command whose argument is an id has no `--id`. */
export function addSpecOptions(command: Command): Command {
  const takesId = command.registeredArguments.some((argument) => argument.name() === 'id');
  const label = new Option('--label <name=value>', 'only SLOs with this label; repeatable');
  const options = [
    ...(takesId ? [] : [idOption()]),
    label.argParser(collectLabels),
    configOption(),
  ];
  for (const option of options) command.addOption(option.helpGroup('Spec options:'));
  return command.argument(
    '[paths...]',
    `spec files, folders, globs or - (default: ./${DEFAULT_FOLDER})`,
  );
}

function collectLabels(text: string, earlier?: readonly string[]): string[] {
  if (!/^[^=]+=/.test(text)) throw new InvalidArgumentError('Write it like team=payments.');
  return collect(text, earlier);
}
