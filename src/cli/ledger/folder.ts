import { resolve } from 'node:path';
import { Option } from 'commander';
import { dataFolder } from '../../model/environment';
import type { Io } from '../io';

export interface LedgerOptions {
  /** False after `--no-ledger`. */
  readonly ledger?: string | false;
}

export function ledgerOption(): Option {
  const help = "where settled counts are kept (else SLO_LEDGER_DIR, the user's data folder)";
  return new Option('--ledger <dir>', help);
}

/** Undefined after `--no-ledger`, and for a user without a home. */
export function ledgerFolder({ ledger }: LedgerOptions, { env, cwd }: Io): string | undefined {
  if (ledger === false) return undefined;
  const named = ledger || env.SLO_LEDGER_DIR;
  const data = dataFolder(env);
  return named ? resolve(cwd, named) : data && resolve(data, 'ledger');
}
