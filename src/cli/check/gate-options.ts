import { type Command, InvalidArgumentError, Option } from 'commander';
import { parsePercent } from '../../model/percent';
import type { GatePolicy } from '../../model/result';
import { accepted, choiceOption } from '../values';

export interface GateOptions extends GatePolicy {
  readonly minCoverage?: number;
}

export function addGateOptions(command: Command): Command {
  const options = [
    choiceOption(
      '--fail-on <severity>',
      'fail on an alert this severe; never also turns off --min-budget',
      ['critical', 'warning', 'never'],
    ).default('critical'),
    new Option('--min-budget <percent>', 'fail with less of the budget left, or "off"')
      .argParser((text) => (text.toLowerCase() === 'off' ? 'off' : parseShare(text, -Infinity)))
      .default(0, '0%'),
    minCoverageOption(),
    choiceOption('--on-no-data <outcome>', 'whether missing data keeps the gate shut', [
      'fail',
      'pass',
    ]).default('fail'),
  ];
  for (const option of options) command.addOption(option.helpGroup('Gate options:'));
  return command;
}

export function minCoverageOption(): Option {
  const option = new Option('--min-coverage <percent>', 'a period with less data is no_data');
  return option.argParser((text) => parseShare(text, 0));
}

function parseShare(text: string, least: number): number {
  const share = accepted(parsePercent(text));
  if (share > 1) throw new InvalidArgumentError('It cannot be above 100%.');
  if (share < least) throw new InvalidArgumentError('It cannot be below 0%.');
  return share;
}
