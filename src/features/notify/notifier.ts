import { type Config, receiverAdvice } from '../../core/config/config';
import { proxyFromEnvironment } from '../../core/config/values';
import { unique } from '../../core/model/collections';
import { messageOf, UsageError } from '../../core/model/diagnostic';
import type { CheckReport } from '../../core/model/result';
import { withoutSecrets } from '../../core/model/secrets';
import type { Host } from '../../core/project/context';
import type { EvaluationOptions } from '../../core/project/options';
import type { Workspace } from '../../core/project/workspace';
import { describeDiagnostic } from '../../ui/diagnostics';
import { renderJson } from '../../ui/json';
import { narrowed, parsePeriod } from '../report';
import type { PeriodResult } from '../report/types';
import { asDue, slosOf, withCheck } from './changes';
import { checkDelivery, type NamedReceiver, reportDelivery } from './deliveries';
import { type Delivery, httpEndpoint } from './http';
import { audienceOf, resultsOf, routeTo, type Routing } from './routing';
import { type Change, openState } from './state';
import type { Notification, Notifier, NotifyOptions } from './types';

/** One report on its way to the receivers. */
interface Sending extends NotifyOptions, Pick<EvaluationOptions, 'at' | 'signal'> {
  readonly config: Config;
  readonly routing: Routing;
  readonly host: Host;
}

type Sent = Pick<Notification, 'summary' | 'requests'>;

export async function createNotifier(host: Workspace, options: NotifyOptions): Promise<Notifier> {
  const config = host.currentConfig();
  const shared = { ...options, config, routing: routingOf(options, config), host };
  return {
    check: (report, { at, signal } = {}) => notifyOfCheck(report, { ...shared, at, signal }),
    async report(report, { at, signal, period, from } = {}): Promise<Notification[]> {
      const series = from === undefined ? parsePeriod(period).series : 'span';
      const sending = { ...shared, at, signal };
      const receivers = ({ notify }: PeriodResult): string[] => shared.routing(notify);
      return notifyEach(report.results.flatMap(receivers), sending, (to) => {
        const own = narrowed(report, (result) => receivers(result).includes(to.name));
        return deliver(to, reportDelivery(to, own, series, host.now()), sending);
      });
    },
  };
}

function routingOf({ routed = false, receivers = [] }: NotifyOptions, config: Config): Routing {
  if (config.receivers.size === 0) {
    const file = config.file ?? 'slo.config.yaml';
    throw new UsageError(`there is nobody to notify. Add receivers to ${file}.`);
  }
  const unknown = receivers.find((name) => !config.receivers.has(name));
  if (unknown !== undefined)
    throw new UsageError(`--notify-to: ${noSuchReceiver(unknown, config)}`);
  const defaults = [...config.receivers].flatMap(([name, one]) => (one.isDefault ? name : []));
  return (named) => unique(routed ? [...receivers, ...defaults, ...named] : receivers);
}

function notifyOfCheck(report: CheckReport, sending: Sending): Promise<Notification[]> {
  const { results, evaluatedAt } = report;
  const { config, host, at, routing } = sending;
  const state = openState(sending, config, host);
  const names = results.flatMap((result) => audienceOf(result, routing));
  return notifyEach(names, sending, (to) => {
    let routed = routeTo(to.name, results, routing);
    const send = (changes: readonly Change[]): Promise<Sent> =>
      deliver(to, checkDelivery(to, { evaluatedAt, changes, routed }, host.now()), sending);
    // Alertmanager and a Pushgateway are sent everything each time, and need no state.
    if (to.type === 'alertmanager' || to.type === 'pushgateway') return send([]);

    // A change is stored before it is sent, and dropped only once it has arrived. So a run that
    // fails or is killed loses none, even if the problem is over by the next run.
    const ids = new Set(routed.flatMap(({ result }) => resultsOf(result)).map(({ id }) => id));
    const isOurs = (change: Change): boolean => slosOf(change).some((id) => ids.has(id));
    return state.inTurn(to.name, async () => {
      const { unsent } = await state.update(to.name, (before) => {
        routed = asDue(routed, before);
        return withCheck(before, routed, evaluatedAt, at === undefined);
      });
      const sent = await send(unsent.filter(isOurs));
      const others = unsent.filter((change) => !isOurs(change));
      await state.update(to.name, ({ told }) => ({ told, unsent: others }));
      return sent;
    });
  });
}

/** All at once, so that a receiver which is down or misspelled holds up no other. */
function notifyEach(
  names: readonly string[],
  { config, host, at }: Sending,
  notify: (to: NamedReceiver) => Promise<Sent>,
): Promise<Notification[]> {
  if (names.length === 0) {
    const fix = 'Name a receiver under notification in a spec, or give one default: true.';
    host.onWarning(`no receiver hears of these SLOs. ${fix}`);
  }
  const notifyOne = async (name: string): Promise<Sent> => {
    const kind = config.receivers.get(name)?.kind();
    if (kind === undefined) throw new Error(noSuchReceiver(name, config));
    if (kind.type !== 'pushgateway' || at === undefined) return notify({ ...kind, name });
    // A Pushgateway keeps no timestamps: whatever was pushed last is scraped as current.
    host.onWarning(
      `the Pushgateway "${name}" is left out, as it would serve the figures of --at as the current ones. For data that arrives late, use --delay.`,
    );
    return {};
  };
  return Promise.all(
    unique(names).map((receiver) =>
      notifyOne(receiver).then(
        (sent) => ({ receiver, ...sent }),
        (error: unknown) => ({ receiver: withoutSecrets(receiver), error: describeFailure(error) }),
      ),
    ),
  );
}

async function deliver(
  { name }: NamedReceiver,
  delivery: Delivery | undefined,
  { dryRun, config, host, signal }: Sending,
): Promise<Sent> {
  if (dryRun) {
    const requests: Record<'method' | 'path' | 'body', string>[] = [];
    const summary = await delivery?.(async ({ method, path = '', body }) => {
      if (body !== undefined) {
        requests.push({ method, path, body: typeof body === 'string' ? body : renderJson(body) });
      }
      // The answer of an Alertmanager without alerts.
      return '[]';
    });
    return { summary, requests };
  }
  // Opened even with nothing to send, so that a missing secret shows before the day it is needed.
  const members = config.receivers.get(name)?.open() ?? [];
  if (delivery === undefined) return {};
  const deliveries = members.map(
    ({ url = '', proxy = proxyFromEnvironment(host.env), ...settings }) =>
      delivery(httpEndpoint({ ...settings, url, proxy }, signal)),
  );
  // Every member of a cluster gets its delivery before the first failure is reported.
  await Promise.allSettled(deliveries);
  const [summary] = await Promise.all(deliveries);
  return { summary };
}

function noSuchReceiver(name: string, config: Config): string {
  return `${config.file} has no receiver of that name. ${receiverAdvice(name, config)}`;
}

function describeFailure(error: unknown): string {
  const [first] = error instanceof UsageError ? error.diagnostics : [];
  return first ? describeDiagnostic(first) : messageOf(error);
}
