import type { CheckReport } from '../../core/model/result';
import type { EvaluationOptions } from '../../core/project/options';
import type { PeriodReport, ReportOptions } from '../report/types';

export interface NotifyOptions {
  /** Notify the default receivers, and those that the specs name. */
  readonly routed?: boolean;
  /** Notify these receivers of every SLO. */
  readonly receivers?: readonly string[];
  /** Else `SLO_NOTIFY_STATE`, else a file in the user's data folder. */
  readonly stateFile?: string;
  /** In place of the state file, for replicas that take turns at notifying. */
  readonly store?: NotificationStore;
  /** Send nothing and store nothing, and give the requests instead. */
  readonly dryRun?: boolean;
}

/** Keeps the text of the state, which is empty at first. One notifier at a time may use it. */
export interface NotificationStore {
  read(): Promise<string>;
  write(text: string): Promise<void>;
}

/** Pass each method the options that made the report. A receiver's failure is in its outcome. */
export interface Notifier {
  check(report: CheckReport, options?: EvaluationOptions): Promise<Notification[]>;
  report(report: PeriodReport, options?: ReportOptions): Promise<Notification[]>;
}

/** The outcome for one receiver. */
export interface Notification {
  readonly receiver: string;
  /** A few words on what it was sent. Absent when there was nothing to send. */
  readonly summary?: string;
  /** Why the delivery failed. It holds no secret. */
  readonly error?: string;
  /** In a dry run, what would have been sent. `path` goes after the receiver's URL. */
  readonly requests?: readonly { method: string; path: string; body: string }[];
}
