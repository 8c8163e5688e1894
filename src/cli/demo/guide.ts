import { join } from 'node:path';
import type { Server } from '../../demo/server';
import { DEFAULT_FOLDER } from '../../model/environment';
import { shellWord } from '../../model/text';
import type { Io } from '../io';
import { examplesFolder } from '../package/examples';
import { ownCommand, pathToType } from '../package/invocation';

export function foreword(): string {
  return `They are a month in the life of an invented shop: its API is healthy, a batch
job had a bad night, and payments began to fail 40 minutes ago.

`;
}

export function afterword(io: Io): string {
  return `
In CI this check would exit with code 1 and stop the release.
To look into the incident yourself: ${ownCommand(io)} demo --serve
`;
}

export function commandsToTry({ url, folder }: Server, io: Io): string {
  const slo = ownCommand(io);
  const specs = pathToType(examplesFolder(), io.cwd);
  const paths = specs === DEFAULT_FOLDER ? '' : ` ${specs}`;
  const tries = [
    ['When did it begin, and where is it?', `inspect payments${paths}`],
    ['Follow it as it goes on', `check${paths} --id payments --watch`],
    ['Every kind of SLI, and the specs of other tools', `check${paths}`],
    ['What counts, and the PromQL', `explain${paths} --id api`],
    ['Which alerts would have fired this month?', `backtest${paths} --id api`],
    ["A page for a team's review", `report${paths} --label team=data --output html > report.html`],
    ['Write specs from what the server has', 'init --dir my-specs'],
  ];
  return `
The server stays up until Ctrl-C. In another terminal, in this folder:

  export SLO_URL=${url} SLO_LEDGER_DIR=${shellWord(join(folder, 'ledger'))}

${tries.map(([purpose, line]) => `  # ${purpose}\n  ${slo} ${line}\n`).join('\n')}`;
}
