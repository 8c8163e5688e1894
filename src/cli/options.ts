/** The options that several commands share. */
import { Option } from 'commander';
import { parseShare } from '../core/model/percent';
import { parseTimezone } from '../core/model/timezone';
import type { ServerOverrides } from '../core/project/options';
import type { OutputOptions } from './outputs';
import { accepted, collect } from './values';

export interface SpecOptions {
  readonly config?: string;
  readonly id?: readonly string[];
  readonly label?: readonly string[];
  readonly kubernetes?: boolean;
  readonly namespace?: readonly string[];
  /** Leaves out warnings about the specs, which cron would mail after every run. */
  readonly quiet?: boolean;
}

/** Kept as typed and checked later: commander would print a value that it refused, and some are secret. */
export interface ServerOptions extends Omit<ServerOverrides, 'headers' | 'replicaLabels'> {
  readonly header?: readonly string[];
  readonly replicaLabel?: readonly string[];
  readonly verbose?: boolean;
}

export interface MeasureOptions extends ServerOptions {
  readonly at?: string;
  readonly timezone?: string;
  /** False after `--no-ledger`. */
  readonly ledger?: string | false;
}

/** What most commands take: specs, a server and `--output`. */
export type SharedOptions<Format extends string> = SpecOptions &
  MeasureOptions &
  OutputOptions<Format>;

export function idOption(help = 'only this SLO; * matches anything; repeatable'): Option {
  return new Option('--id <id>', help).argParser(collect);
}

export function configOption(): Option {
  return new Option(
    '--config <file>',
    'the config file (else SLO_CONFIG, the nearest slo.config.yaml)',
  );
}

export function atOption(): Option {
  return new Option('--at <time>', 'RFC 3339, Unix seconds or "2h ago" (default: now)');
}

export function timezoneOption(): Option {
  const help = 'show and read times in this zone, such as Europe/Berlin or local';
  return new Option('--timezone <zone>', help).argParser((text) =>
    text === 'local'
      ? new Intl.DateTimeFormat().resolvedOptions().timeZone
      : accepted(parseTimezone(text)),
  );
}

export function sinceOption(purpose: string): Option {
  return new Option('--since <time>', `${purpose}: a duration such as 12h, or a time as for --at`);
}

export function ledgerOption(): Option {
  const help = "where settled counts are kept (else SLO_LEDGER_DIR, the user's data folder)";
  return new Option('--ledger <dir>', help);
}

export function minCoverageOption(): Option {
  const option = new Option('--min-coverage <percent>', 'a period with less data is no_data');
  return option.argParser((text) => accepted(parseShare(text)));
}
