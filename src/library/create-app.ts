import type { Host } from '../core/project/context';
import { openWorkspace } from '../core/project/workspace';
import { backtest } from '../features/backtest';
import { check } from '../features/check';
import { diff } from '../features/diff';
import { explainAll } from '../features/explain';
import { draftFromServer, draftFromTemplate, writeDraft } from '../features/init';
import { inspect } from '../features/inspect';
import { listLedger, pruneLedger, refreshLedger } from '../features/ledger';
import { createNotifier } from '../features/notify';
import { report, trends } from '../features/report';
import { ruleFilesFor } from '../features/rules';
import { jsonSchema, validate } from '../features/validate';
import { verify } from '../features/verify';
import type { App } from './app';

/** Binds each feature's work to one workspace. */
export function createApp(host: Host): App {
  const workspace = openWorkspace(host);
  return {
    loadProject: workspace.loadProject,
    validate: (options) => validate(workspace, options),
    jsonSchema,
    check: (slos, options) => check(workspace, slos, options),
    verify: (slos, options) => verify(workspace, slos, options),
    report: (slos, options) => report(workspace, slos, options),
    trends: (slos, options) => trends(workspace, slos, options),
    inspect: (slo, options) => inspect(workspace, slo, options),
    backtest: (slos, options) => backtest(workspace, slos, options),
    diff: (options) => diff(workspace, options),
    explain: async (slos, options) => explainAll(slos, host.now(), options),
    rules: async (slos, options) => ruleFilesFor(slos, options?.interval),
    draftSpecs: (options) => draftFromServer(workspace, options),
    draftTemplate: (template, options) => draftFromTemplate(template, options?.folder, host.cwd),
    writeDraft: (draft) => writeDraft(draft, host.cwd),
    openNotifier: (options) => createNotifier(workspace, options),
    listLedger: async (options) => listLedger(workspace, options?.ids),
    pruneLedger: async (options) => pruneLedger(workspace, options),
    refreshLedger: (slos, options) => refreshLedger(workspace, slos, options),
  };
}
