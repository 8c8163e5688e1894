import type { Config } from '../../config/load';
import { UsageError } from '../../model/diagnostic';
import type { PeriodReport } from '../../model/period-report';
import type { CheckReport } from '../../model/result';
import type { Io } from '../io';
import type { NotifyOptions } from './options';

/** Each says on standard error what went wrong, and resolves with whether all was delivered. */
export interface Notifier {
  readonly check: (report: CheckReport) => Promise<boolean>;
  /** `period` tells one recurring report from another. */
  readonly report: (report: PeriodReport, period: string) => Promise<boolean>;
}

/** Undefined unless the options ask for notifications. Throws a `UsageError`. */
export async function openNotifier(
  options: NotifyOptions,
  { config }: { readonly config: Config },
  io: Io,
): Promise<Notifier | undefined> {
  if (options.notify || options.notifyTo) {
    const { createNotifier } = await import('./notifier');
    return createNotifier(options, config, io);
  }
  if (options.dryRun) throw new UsageError('--dry-run needs --notify or --notify-to.');
  return undefined;
}
