import { resolve } from 'node:path';
import type { Config } from '../core/config/config';
import { loadConfig } from '../core/config/load';
import { applyGate } from '../core/engine/gate';
import type { Backtest } from '../features/backtest/types';
import { UsageError } from '../core/model/diagnostic';
import type { Diff } from '../features/diff/types';
import { dataFolder } from '../core/model/environment';
import type { Inspection } from '../features/inspect/types';
import type { PeriodReport, Trend } from '../features/report/types';
import type { GatedReport } from '../core/model/result';
import type { Slo } from '../core/model/slo';
import { HOUR } from '../core/model/time';
import type { Validation } from '../features/validate/types';
import type { Verification } from '../features/verify/types';
import type {
  App,
  EvaluationOptions,
  Explanations,
  LedgerRefresh,
  Project,
  RuleFiles,
} from './app';
import { type Context, type Evaluate, type Host, runEvaluation } from '../core/project/context';
import { waiverForRun } from '../core/project/policy';
import { loadProject } from '../core/project/project';
import { createClientPool } from '../core/project/servers';
import { parseReportPeriod, parseSince, parseZone } from '../core/project/times';

/**
 * Between questions, an app keeps only the config and a client for each server. The code for a
 * question is imported when it is asked, so that a command loads no more than it runs.
 */
export function createApp(host: Host): App {
  const { cwd, env, now, onWarning } = host;
  const pool = createClientPool(host);
  const ledgerFolder = ledgerFolderOf(host);
  const readConfig = (): Promise<Config> => loadConfig({ path: host.config, cwd, env });
  let loaded: Config | undefined;
  const currentConfig = async (): Promise<Config> => (loaded ??= await readConfig());

  const evaluatorFor =
    (config: Config): Evaluate =>
    async (slos, options, work) => {
      const servers = await pool.serversFor(config);
      return runEvaluation({ servers, ledgerFolder, now, onWarning }, slos, options, work);
    };

  async function evaluate<T>(
    slos: readonly Slo[],
    { at, timezone, signal, onProgress }: EvaluationOptions,
    work: (context: Context) => Promise<T>,
  ): Promise<T> {
    return evaluatorFor(await currentConfig())(slos, { at, timezone, signal, onProgress }, work);
  }

  function requireLedger(): string {
    if (ledgerFolder !== undefined) return ledgerFolder;
    throw new UsageError('there is no ledger. Name a folder with --ledger.');
  }

  return {
    async loadProject(options = {}): Promise<Project> {
      const config = await readConfig();
      const project = await loadProject(options, config, cwd);
      loaded = config;
      return project;
    },

    async validate(options = {}): Promise<Validation> {
      const { validate } = await import('../features/validate/validate');
      const config = await readConfig();
      return validate(options, config, host, evaluatorFor(config));
    },

    jsonSchema: async (kind) =>
      kind === 'spec'
        ? (await import('../core/spec/native/schema')).specJsonSchema()
        : (await import('../core/config/read')).configJsonSchema(),

    async check(slos, options = {}): Promise<GatedReport> {
      const { check } = await import('../features/check/check');
      const { failOn, minBudget, onNoData, minCoverage, waive } = options;
      const policy = { failOn, minBudget, onNoData };
      const waiver = waive === undefined ? undefined : waiverForRun(waive);
      const report = await evaluate(slos, options, (context) =>
        check(slos, context, { minCoverage, policy }),
      );
      return applyGate(report, policy, waiver);
    },

    async verify(slos, options): Promise<Verification> {
      const { verify } = await import('../features/verify/verify');
      return evaluate(slos, options, (context) => verify(slos, context, options));
    },

    async report(slos, options = {}): Promise<PeriodReport> {
      const { report } = await import('../features/report/report');
      return evaluate(slos, options, (context) =>
        report(slos, context, { ...options, period: parseReportPeriod(options, context) }),
      );
    },

    async trends(slos, options = {}): Promise<Trend[]> {
      const { trends } = await import('../features/report/trends');
      return evaluate(slos, options, (context) => trends(slos, context));
    },

    async inspect(slo, options = {}): Promise<Inspection> {
      const { inspect } = await import('../features/inspect/inspect');
      return evaluate([slo], options, (context) =>
        inspect(slo, context, { ...options, since: parseSince(options.since, context) }),
      );
    },

    async backtest(slos, options = {}): Promise<Backtest> {
      const { backtest } = await import('../features/backtest/backtest');
      return evaluate(slos, options, (context) =>
        backtest(slos, context, { ...options, since: parseSince(options.since, context) }),
      );
    },

    async diff(options): Promise<Diff> {
      const { diff } = await import('../features/diff/diff');
      const config = await readConfig();
      return diff(options, config, host, evaluatorFor(config));
    },

    async explain(slos, { window = HOUR, timezone } = {}): Promise<Explanations> {
      const { explain } = await import('../features/explain/explain');
      const zone = parseZone(timezone);
      return { schemaVersion: 1, slos: slos.map((slo) => explain(slo, window, zone)) };
    },

    rules: (slos, { interval } = {}) => ruleFilesFor(slos, interval),

    async draftSpecs(options = {}): ReturnType<App['draftSpecs']> {
      const { draftFromServer } = await import('../features/init/init');
      const { defaults } = await currentConfig();
      return evaluate([], options, (context) => draftFromServer(options, defaults, context, host));
    },
    draftTemplate: async (template, { folder } = {}) =>
      (await import('../features/init/init')).draftFromTemplate(template, folder, cwd),
    writeDraft: async (draft) => (await import('../features/init/init')).writeDraft(draft, cwd),

    openNotifier: async (options) =>
      (await import('../features/notify/notifier')).createNotifier(
        options,
        await currentConfig(),
        host,
      ),

    listLedger: async ({ ids } = {}) =>
      (await import('../features/ledger/ledger')).listLedger(requireLedger(), ids, host),
    pruneLedger: async (options) =>
      (await import('../features/ledger/ledger')).pruneLedger(requireLedger(), options, host),
    async refreshLedger(slos, options = {}): Promise<LedgerRefresh> {
      const { refreshLedger } = await import('../features/ledger/ledger');
      return refreshLedger(requireLedger(), slos, options, evaluatorFor(await currentConfig()));
    },
  };
}

/** Undefined when the ledger is turned off, and for a user without a home. */
function ledgerFolderOf({ ledger, env, cwd }: Host): string | undefined {
  if (ledger === false) return undefined;
  const named = ledger || env.SLO_LEDGER_DIR;
  const data = dataFolder(env);
  return named ? resolve(cwd, named) : data && resolve(data, 'ledger');
}

async function ruleFilesFor(slos: readonly Slo[], interval?: number): Promise<RuleFiles> {
  const { rulesFor } = await import('../features/rules/groups');
  const { renderPrometheusRule, renderRuleFile } = await import('../features/rules/render');
  const rules = rulesFor(slos, interval);
  if (rules.groups.length === 0) throw new UsageError('no SLO can have rules', rules.warnings);
  return {
    warnings: rules.warnings,
    forPrometheus: () => renderRuleFile(rules),
    forKubernetes: ({ name = 'slo', namespace, labels } = {}) =>
      renderPrometheusRule(rules, { name, namespace, labels }),
  };
}
