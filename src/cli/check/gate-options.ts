import { type Command, InvalidArgumentError, Option } from 'commander';
import type { GatePolicy } from '../../model/gate';
import { parsePercent } from '../../model/percent';

export interface GateOptions extends GatePolicy {
  readonly minCoverage?: number;
}

export function addGateOptions(command: Command): Command {
  const options = [
    choice(
      '--fail-on <severity>',
      'fail on an alert this severe; never also turns off --min-budget',
      ['critical', 'warning', 'never'],
    ),
    new Option('--min-budget <percent>', 'fail with less of the budget left, or "off"')
      .argParser((text) => (text.toLowerCase() === 'off' ? 'off' : parseShare(text, -Infinity)))
      .default(0, '0%'),
    minCoverageOption(),
    choice('--on-no-data <outcome>', 'whether missing data keeps the gate shut', ['fail', 'pass']),
  ];
  for (const option of options) command.addOption(option.helpGroup('Gate options:'));
  return command;
}

export function minCoverageOption(): Option {
  const option = new Option('--min-coverage <percent>', 'a period with less data is no_data');
  return option.argParser((text) => parseShare(text, 0));
}

/** In any letter case. The first is the default. */
function choice(flags: string, help: string, words: readonly string[]): Option {
  return new Option(flags, help)
    .choices(words)
    .default(words[0])
    .argParser((text) => {
      if (words.includes(text.toLowerCase())) return text.toLowerCase();
      throw new InvalidArgumentError(`The choices are ${words.join(', ')}.`);
    });
}

function parseShare(text: string, least: number): number {
  const parsed = parsePercent(text);
  if ('problem' in parsed) {
    throw new InvalidArgumentError(`${parsed.problem.message}. ${parsed.problem.fix ?? ''}`);
  }
  if (parsed.value > 1) throw new InvalidArgumentError('It cannot be above 100%.');
  if (parsed.value < least) throw new InvalidArgumentError('It cannot be below 0%.');
  return parsed.value;
}
