import { basename } from 'node:path';
import { Argument, Option } from 'commander';
import type { DefineCommand } from '../../cli/command';
import type { Io } from '../../cli/io';
import { UsageError } from '../../core/model/diagnostic';
import { printable } from '../../core/model/text';
import { loadSpecs } from '../../core/spec/load';
import { bashScript, zshScript } from './scripts';

const SCRIPTS = new Map([
  ['bash', bashScript],
  ['zsh', zshScript],
]);

export const define: DefineCommand = (command, { io }) => {
  command
    .description('Print a script that completes commands, options, their values and SLO ids.')
    .addArgument(new Argument('[shell]', 'by default, your $SHELL').choices([...SCRIPTS.keys()]))
    .addOption(new Option('--ids', 'for the scripts: list the ids in ./slo-specs').hideHelp())
    .example('eval "$(slo completion bash)"', 'In ~/.bashrc')
    .example('eval "$(slo completion zsh)"', 'In ~/.zshrc, after compinit')
    .example('slo completion zsh > ~/.zfunc/_slo', 'Or once, into a folder on your fpath')
    .action(async (shell: string | undefined, { ids }: { ids?: boolean }) => {
      if (ids) return printIds(io);
      const script = SCRIPTS.get(shell ?? basename(io.env.SHELL ?? ''));
      if (script === undefined) throw new UsageError('name a shell: slo completion bash, or zsh.');
      io.stdout.write(script(command.parent ?? command));
    });
};

/** Whatever loads: a mistake in one spec should not end completion for the rest. */
async function printIds(io: Io): Promise<void> {
  const { slos } = await loadSpecs([], { cwd: io.cwd });
  io.stdout.write(slos.map(({ id }) => `${printable(id)}\n`).join(''));
}
