/** The config as the rest of the program sees it, and what to say of a name that it lacks. */
import { defined, type Problem } from '../document/fields';
import { unique } from '../model/collections';
import type { Diagnostic, Location } from '../model/diagnostic';
import type { Labels } from '../model/labels';
import type { Policy, Waiver } from '../model/policy';
import type { Slo } from '../model/slo';
import { didYouMean, listOf } from '../model/text';
import { DEFAULTS, type Fields, type Settings } from '../prometheus/settings';
import type { SpecDefaults } from '../spec/defaults';

/** All that it takes to ask one server. */
export interface Connection extends Partial<Settings> {
  readonly replicaLabels?: readonly string[];
  /** A datasource was opened for another server's URL, and kept some of its settings back. */
  readonly withheld?: boolean;
}

export interface Datasource {
  /** Unknown when it is left out, or needs a variable that is not set. */
  readonly url?: string;
  /**
   * Reads its secrets, which offline commands therefore do without. If `instead` is the URL of
   * another server, credentials, headers and TLS settings are left out.
   */
  readonly open: (instead?: string) => Connection;
}

/** What a receiver is, apart from its address and credentials. */
export type ReceiverKind =
  | { readonly type: 'slack' | 'webhook'; readonly send: 'changes' | 'problems' | 'always' }
  | { readonly type: 'alertmanager'; readonly expireAfter: number; readonly labels: Labels }
  | { readonly type: 'pushgateway'; readonly job: string; readonly labels: Labels };

/** Both functions throw a `UsageError` when they need a variable or a file that is not there. */
export interface Receiver {
  /** It hears of every SLO, whether or not the spec names it. */
  readonly isDefault: boolean;
  readonly kind: () => ReceiverKind;
  /** One for each member of a cluster. */
  readonly open: () => Connection[];
}

/** The SLOs that an entry is for, in the form of `--id` and `--label`. With neither, it is for all. */
export interface Selection {
  readonly ids: readonly string[];
  readonly labels: readonly string[];
}

type ForSlos<T> = readonly (T & { readonly selection: Selection; readonly location: Location })[];

export interface Config {
  /** As it is shown to the user. Undefined when there is no config file. */
  readonly file?: string;
  readonly defaults: SpecDefaults;
  readonly datasources: ReadonlyMap<string, Datasource>;
  readonly defaultDatasource?: string;
  readonly receivers: ReadonlyMap<string, Receiver>;
  /** Where people reach `slo serve`, without a slash at the end. */
  readonly publicUrl?: string;
  readonly policies: ForSlos<{ readonly policy: Policy; readonly isEnforced?: boolean }>;
  readonly waivers: ForSlos<{ readonly waiver: Waiver & { readonly until: string } }>;
  readonly delay?: number;
  readonly deadline?: number;
}

/** What `over` sets wins. Headers and TLS settings are merged one by one. */
export function layered(under: Connection, over: Connection): Connection {
  const given = lowered(over.headers);
  const headers = { ...lowered(under.headers), ...given };
  // A header and a key may say the same thing, and the upper layer wins whichever it used.
  const tenantHeader = (under.tenantHeader ?? DEFAULTS.tenantHeader).toLowerCase();
  const auth = 'authorization' in given ? undefined : under.auth;
  const tenant = tenantHeader in given ? undefined : under.tenant;
  const tls = (under.tls ?? over.tls) && { ...under.tls, ...defined(over.tls ?? {}) };
  return { ...under, auth, tenant, ...defined(over), headers, tls };
}

function lowered(headers: Fields = {}): Fields {
  return Object.fromEntries(Object.entries(headers).map(([name, it]) => [name.toLowerCase(), it]));
}

/** The datasource and the receivers that an SLO names and the config does not have. */
export function unknownNames(slo: Slo, config: Config): Diagnostic[] {
  const { id, datasource, notify, alerts, location } = slo;
  const receivers = unique([...notify, ...alerts.flatMap((rule) => rule.notify)])
    // If the config has no receivers at all, a spec's `notification` is only documentation.
    .filter((name) => config.receivers.size > 0 && !config.receivers.has(name))
    .map((name): Diagnostic => {
      const fix = receiverAdvice(name, config);
      const message = `${id}: there is no receiver "${name}" to notify`;
      return { level: 'warning', code: 'unknown_receiver', message, fix, location };
    });
  if (datasource === undefined || config.datasources.has(datasource)) return receivers;
  return [{ ...unknownDatasource(datasource, config), level: 'error', location }, ...receivers];
}

/** Why a flag, a spec or the config file itself cannot have the datasource that it names. */
export function unknownDatasource(name: string, { datasources, file }: Config): Problem {
  const code = 'unknown_datasource';
  const where = file ?? 'slo.config.yaml';
  if (name.includes('://')) {
    const fix = `Declare the server under datasources in ${where}, and use its name.`;
    return { code, message: 'a datasource is chosen by name, not by URL', fix };
  }
  const names = [...datasources.keys()];
  const choices =
    names.length > 0 ? `${where} has ${listOf(names)}.` : `Add it under datasources in ${where}.`;
  const fix = didYouMean(name, names) ?? choices;
  return { code, message: `there is no datasource "${name}"`, fix };
}

/** What to write in place of a receiver that the config does not have. */
export function receiverAdvice(name: string, { receivers }: Config): string {
  const names = [...receivers.keys()];
  return didYouMean(name, names) ?? `The config has ${listOf(names, 8)}.`;
}
