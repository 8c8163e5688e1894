import type { Config } from '../../config/load';
import { receiverAdvice } from '../../config/names';
import { narrowed } from '../../engine/report/roll-up';
import { unique } from '../../model/collections';
import { messageOf, UsageError } from '../../model/diagnostic';
import type { PeriodReport } from '../../model/period-report';
import type { CheckReport } from '../../model/result';
import { compare } from '../../notify/changes';
import { type Addressee, checkDelivery, reportDelivery } from '../../notify/deliveries';
import type { Delivery } from '../../notify/endpoint';
import { audienceOf, routeResults, type Routing } from '../../notify/routing';
import { withTold } from '../../notify/state';
import { type Io, say, warn } from '../io';
import { dryEndpoint, httpEndpoint } from './endpoints';
import { openMemory } from './memory';
import type { Notifier } from './open';
import type { NotifyOptions } from './options';

interface Run {
  readonly options: NotifyOptions;
  readonly config: Config;
  readonly routing: Routing;
  readonly io: Io;
}

export function createNotifier(options: NotifyOptions, config: Config, io: Io): Notifier {
  const run = { options, config, routing: routingOf(options, config), io };
  return {
    check: (report) => tellOfCheck(report, run),
    report: (report, period) => tellOfReport(report, period, run),
  };
}

function routingOf({ notify = false, notifyTo = [] }: NotifyOptions, config: Config): Routing {
  if (config.receivers.size === 0) {
    const file = config.file ?? 'slo.config.yaml';
    throw new UsageError(`there is nobody to notify. Add receivers to ${file}.`);
  }
  const unknown = notifyTo.find((name) => !config.receivers.has(name));
  if (unknown !== undefined) {
    throw new UsageError(`--notify-to: ${noSuchReceiver(unknown, config)}`);
  }
  const defaults = [...config.receivers]
    .filter(([, { isDefault }]) => isDefault)
    .map(([name]) => name);
  return { everything: unique([...notifyTo, ...(notify ? defaults : [])]), followSpecs: notify };
}

async function tellOfCheck({ results, evaluatedAt }: CheckReport, run: Run): Promise<boolean> {
  const memory = openMemory(run.options, run.config, run.io);
  const routes = routeResults(results, run.routing);
  return tellEach([...routes.keys()], run, async (to) => {
    const standings = routes.get(to.name) ?? [];
    const remembers = 'send' in to;
    const before = remembers ? (await memory.read()).get(to.name) : undefined;
    const { changes, told } = compare(before ?? [], standings, evaluatedAt);
    await deliver(to, checkDelivery(to, { evaluatedAt, changes, standings }, run.io.now()), run);
    // Only now, so that the next run finds the same changes when this delivery has failed.
    const ids = new Set(standings.map(({ result }) => result.id));
    if (remembers) await memory.update((state) => withTold(state, to.name, ids, told));
  });
}

function tellOfReport(report: PeriodReport, period: string, run: Run): Promise<boolean> {
  const audience = (notify: readonly string[]): string[] => audienceOf(notify, run.routing);
  const names = unique(report.results.flatMap(({ notify }) => audience(notify)));
  return tellEach(names, run, (to) => {
    const own = narrowed(report, ({ notify }) => audience(notify).includes(to.name));
    return deliver(to, reportDelivery(to, own, period, run.io.now()), run);
  });
}

/** All at once: a receiver that is down or misspelled never keeps the news from another. */
async function tellEach(
  names: readonly string[],
  { config, io }: Run,
  tell: (to: Addressee) => Promise<void>,
): Promise<boolean> {
  if (names.length === 0) {
    const fix = 'Name a receiver under notification in a spec, or give one default: true.';
    warn(io, `no receiver hears of these SLOs. ${fix}`);
  }
  const outcomes = names.map(async (name) => {
    try {
      const receiver = config.receivers.get(name);
      if (receiver === undefined) throw new Error(noSuchReceiver(name, config));
      await tell({ ...receiver.kind(), name });
      return true;
    } catch (error) {
      if (!io.signal.aborted) {
        say(io, `error: could not notify "${name}": ${describeFailure(error)}`);
      }
      return false;
    }
  });
  return (await Promise.all(outcomes)).every(Boolean);
}

async function deliver(
  { name }: Addressee,
  delivery: Delivery | undefined,
  run: Run,
): Promise<void> {
  const { options, config, io } = run;
  if (options.dryRun) {
    const summary = await delivery?.(dryEndpoint(name, io));
    return say(
      io,
      `${name}: dry run, ${summary ? `would send: ${summary}` : 'nothing new to send'}`,
    );
  }
  // Opened even without news, so that a missing secret shows before the day it is needed.
  const connections = config.receivers.get(name)?.open() ?? [];
  if (delivery === undefined) return;
  const sending = connections.map((connection) => delivery(httpEndpoint(connection, io)));
  await Promise.allSettled(sending);
  const [summary] = await Promise.all(sending);
  if (!options.quiet) say(io, `Notified ${name}: ${summary}`);
}

function noSuchReceiver(name: string, config: Config): string {
  return `${config.file} has no receiver of that name. ${receiverAdvice(name, config)}`;
}

function describeFailure(error: unknown): string {
  const [first] = error instanceof UsageError ? error.diagnostics : [];
  if (first === undefined) return messageOf(error);
  const place = first.location ? `${first.location.file}:${first.location.line}: ` : '';
  return `${place}${first.message}. ${first.fix ?? ''}`.trim();
}
