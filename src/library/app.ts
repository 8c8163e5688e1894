import type { GatedReport } from '../core/model/result';
import type { Slo } from '../core/model/slo';
import type { Template } from '../core/project/examples';
import type { EvaluationOptions, Project, ProjectOptions } from '../core/project/options';
import type { Backtest, BacktestOptions } from '../features/backtest/types';
import type { CheckOptions } from '../features/check/types';
import type { Diff, DiffOptions } from '../features/diff/types';
import type { Explanations } from '../features/explain/types';
import type { Draft, DraftOptions, Drafts } from '../features/init/types';
import type { Inspection, InspectOptions } from '../features/inspect/types';
import type { LedgerListing, LedgerRefresh, PruneOptions } from '../features/ledger/types';
import type { Notifier, NotifyOptions } from '../features/notify/types';
import type { PeriodReport, ReportOptions, Trend } from '../features/report/types';
import type { RuleFiles } from '../features/rules/types';
import type { ValidateOptions, Validation } from '../features/validate/types';
import type { Verification, VerifyOptions } from '../features/verify/types';

/**
 * Answers every question about a project. It may be kept for as long as the process runs, and
 * asked several things at once. A mistake in the options, the config or a spec is a `UsageError`.
 * A server that fails gives results with the status `error`, and not an exception.
 */
export interface App {
  /** Reads the config file and the specs anew. If that fails, the earlier config stays in force. */
  loadProject(options?: ProjectOptions): Promise<Project>;
  /** Gives the problems of the specs as data, where `loadProject` would throw them. */
  validate(options?: ValidateOptions): Promise<Validation>;
  /** The JSON Schema of a spec file or of the config file, for editors. */
  jsonSchema(kind: 'spec' | 'config'): Promise<object>;

  check(slos: readonly Slo[], options?: CheckOptions): Promise<GatedReport>;
  /** One look at a release. It is safe to look again and again, from the same `since`. */
  verify(slos: readonly Slo[], options: VerifyOptions): Promise<Verification>;
  report(slos: readonly Slo[], options?: ReportOptions): Promise<PeriodReport>;
  /** The budget at about 30 points of the period. An SLO that cannot be measured is left out. */
  trends(slos: readonly Slo[], options?: EvaluationOptions): Promise<Trend[]>;
  inspect(slo: Slo, options?: InspectOptions): Promise<Inspection>;
  backtest(slos: readonly Slo[], options?: BacktestOptions): Promise<Backtest>;
  /** Loads the specs of `paths` and of `base`, and says what differs. It works without a server. */
  diff(options: DiffOptions): Promise<Diff>;

  /** Needs no server. `window` is the range of the ratio queries, by default an hour. */
  explain(
    slos: readonly Slo[],
    options?: { readonly window?: number; readonly timezone?: string },
  ): Promise<Explanations>;
  /** Needs no server. `interval` is how often the rules run, by default the server's choice. */
  rules(slos: readonly Slo[], options?: { readonly interval?: number }): Promise<RuleFiles>;

  /** Drafts a spec for each service on the default server. Writes nothing. */
  draftSpecs(options?: DraftOptions): Promise<Drafts>;
  draftTemplate(template: Template, options?: Pick<DraftOptions, 'folder'>): Promise<Draft>;
  /** Never overwrites a file: resolves with false if there is one of that name. */
  writeDraft(draft: Draft): Promise<boolean>;

  /** Refuses an unknown receiver at once. It keeps the config of this moment, also after a reload. */
  openNotifier(options: NotifyOptions): Promise<Notifier>;

  listLedger(options?: Pick<PruneOptions, 'ids'>): Promise<LedgerListing>;
  pruneLedger(options: PruneOptions): Promise<{ hours: number; entries: number }>;
  /** Counts each SLO's period again, and corrects the stored hours. */
  refreshLedger(slos: readonly Slo[], options?: EvaluationOptions): Promise<LedgerRefresh>;
}
