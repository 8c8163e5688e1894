import { join } from 'node:path';
import type { Io } from '../../../src/cli/io';
import type { ServerOptions } from '../../../src/cli/options';
import { startRun } from '../../../src/cli/run';
import { boundariesFor } from '../../../src/core/engine/boundaries';
import { judge } from '../../../src/core/engine/judge';
import type { Labels } from '../../../src/core/model/labels';
import type { Result } from '../../../src/core/model/result';
import type { Slo } from '../../../src/core/model/slo';
import { DAY, formatInstant, HOUR } from '../../../src/core/model/time';
import {
  type NotificationStore,
  type NotifyFlags,
  openNotifier,
  printNotifications,
} from '../../../src/features/notify';
import type { PeriodReport } from '../../../src/features/report/types';
import {
  ago,
  AT,
  type History,
  sloWith,
  steady,
  timelineOf,
  USUAL_RULES,
} from '../../core/engine/fixtures';
import { tempFolder } from '../../support';

const MONTH = [ago(20 * DAY), 0, 1e7] as const;
const OVERSPENT = [ago(20 * DAY), 2e5, 1e7] as const;
const silent = { end: ago(2 * HOUR) };

const HISTORIES = {
  ok: { bursts: [MONTH, ...steady(HOUR, 0, 100)] },
  critical: {
    bursts: [MONTH, [ago(2 * DAY), 0, 1e6], [ago(7 * HOUR), 0, 1e6], ...steady(HOUR, 50, 100)],
  },
  warning: { bursts: [MONTH, ...steady(HOUR, 4, 100)] },
  exhausted: { bursts: [OVERSPENT, ...steady(HOUR, 0, 100)] },
  silent: { bursts: [MONTH], scraped: silent },
  'exhausted and silent': { bursts: [OVERSPENT], scraped: silent },
} satisfies Record<string, History>;

type Health = keyof typeof HISTORIES;

/** What the engine makes of an SLO in this state, or of one with a state for each `zone`. */
export function resultsOf(
  health: Health | 'error' | Record<string, Health>,
  fields: Partial<Slo> = {},
) {
  const slo = sloWith({ alerts: USUAL_RULES, ...fields });
  if (health === 'error') {
    return judge(slo, { kind: 'failed', note: { code: 'unreachable', message: 'No answer.' } }, AT);
  }
  const histories =
    typeof health === 'string'
      ? [HISTORIES[health]]
      : Object.entries(health).map(([zone, one]) => ({ ...HISTORIES[one], group: { zone } }));
  const timeline = timelineOf(boundariesFor(slo, AT), histories);
  return judge(slo, { kind: 'measured', timeline, categories: [], immediate: [] }, AT);
}

interface Settings extends NotifyFlags, ServerOptions {
  env?: Labels;
  store?: NotificationStore;
  /** The instant that was judged, and the clock. */
  at?: number;
  now?: number;
}

/** A folder with these `receivers`. Each call of `check` or `report` is a run of its own. */
export function projectWith(receivers: object) {
  const cwd = tempFolder({ 'slo.config.yaml': JSON.stringify({ receivers }, null, 1) });
  const stateFile = join(cwd, 'state.json');

  const open = async ({ env = {}, now = Math.floor(Date.now() / 1000), ...options }: Settings) => {
    let stderr = '';
    const io = {
      cwd,
      env: { HOME: cwd, ...env },
      now: () => now,
      signal: new AbortController().signal,
      stderr: { write: (text: string) => (stderr += text) },
    } as unknown as Io;
    const all = { notify: true, notifyState: stateFile, ...options };
    const notifier = await openNotifier(
      startRun({ ...all, at: undefined }, io).workspace,
      all,
      options.store,
    );
    if (notifier === undefined) throw new Error('The options ask for no notification.');
    return {
      notifier,
      print: (sent) => ({ delivered: printNotifications(sent, all, io), stderr }),
    };
  };

  return {
    cwd,
    stateFile,
    async check(results: readonly Result[], settings: Settings = {}) {
      const { notifier, print } = await open(settings);
      const evaluatedAt = formatInstant(settings.at ?? AT);
      return print(await notifier.check({ schemaVersion: 1, evaluatedAt, results }));
    },
    async report(report: PeriodReport, period: string, settings: Settings = {}) {
      const { notifier, print } = await open(settings);
      return print(await notifier.report(report, { period }));
    },
  };
}
