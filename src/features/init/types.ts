import type { EvaluationOptions } from '../../core/project/options';

export interface DraftOptions extends EvaluationOptions {
  /** The folder that the drafts are for. By default, `./slo-specs`. */
  readonly folder?: string;
  /** Only the services with these names. */
  readonly services?: readonly string[];
}

/** A spec file that has not been written yet. */
export interface Draft {
  readonly folder: string;
  readonly name: string;
  readonly text: string;
  /** A line on each of its SLOs. */
  readonly summary: readonly string[];
  /** Why it should not be written: the file exists, or another file has one of its ids. */
  readonly obstacle?: string;
}

export interface Drafts {
  url: string;
  drafts: Draft[];
  /** The services that are the monitoring system's own. */
  leftOut?: string[];
  /** The metrics and histories that could not be read. The drafts lack them, or guess. */
  failures?: string[];
}
