import { type Command, Option } from 'commander';
import { minCoverageOption, parseShare } from './options';
import { choiceOption } from './values';

export function addGateOptions(command: Command, ...more: readonly Option[]): Command {
  const options = [
    choiceOption(
      '--fail-on <severity>',
      'fail on an alert this severe; never also turns off --min-budget (else the policy, critical)',
      ['critical', 'warning', 'never'],
    ),
    new Option(
      '--min-budget <percent>',
      'fail with less of the budget left, or "off" (else the policy, 0%)',
    ).argParser((text) => (text.toLowerCase() === 'off' ? 'off' : parseShare(text, -Infinity))),
    minCoverageOption(),
    choiceOption('--on-no-data <outcome>', 'whether missing data keeps the gate shut', [
      'fail',
      'pass',
    ]).default('fail'),
  ];
  for (const option of [...options, ...more]) command.addOption(option.helpGroup('Gate options:'));
  return command;
}
