/** The SLOs that `serve` evaluates. A spec with a mistake holds back no other. */
import { isDeepStrictEqual } from 'node:util';
import type { Io } from '../../cli/io';
import type { MeasureOptions, SpecOptions } from '../../cli/options';
import { printDiagnostics } from '../../cli/terminal';
import { type Config, unknownNames } from '../../core/config/config';
import { type Diagnostic, isError, UsageError } from '../../core/model/diagnostic';
import type { Labels } from '../../core/model/labels';
import type { Slo } from '../../core/model/slo';
import { filterSlos, isSelected, mayBeSelected } from '../../core/project/filter';
import type { ProjectOptions } from '../../core/project/options';
import { withConfig } from '../../core/project/policy';
import { refuseErrors } from '../../core/project/project';
import type { Workspace } from '../../core/project/workspace';
import { withDefaults } from '../../core/spec/defaults';
import { UNKNOWN_PERIOD } from '../../core/spec/formats/imported';
import type { InvalidSpec } from '../../core/spec/invalid';
import { loadSpecs } from '../../core/spec/load';
import { describeDiagnostic } from '../../ui/diagnostics';
import type { CheckOptions } from '../check/types';
import type { Operator, Resource } from '../kubernetes';
import { type NotifyFlags, openNotifier } from '../notify';
import type { Notifier } from '../notify/types';

export interface ServeOptions
  extends SpecOptions, MeasureOptions, NotifyFlags, Omit<CheckOptions, 'at'> {
  /** `host` is empty for every interface. */
  readonly listen: { readonly host: string; readonly port: number };
  /** Seconds from the start of one evaluation to the start of the next. */
  readonly interval: number;
  readonly publicUrl?: string;
  readonly tokenFile?: string;
  readonly allowAnyone?: boolean;
  readonly lease?: string;
  readonly prometheusRules?: boolean;
  readonly ruleLabel?: Labels;
}

/** What stays the same for as long as the server runs. */
export interface Host {
  readonly workspace: Workspace;
  readonly specs: ProjectOptions;
  readonly operator?: Operator;
  readonly options: ServeOptions;
  readonly io: Io;
}

/** What the config file and the specs say. */
export interface Setup {
  /** The valid SLOs, and what takes the place of each invalid spec. */
  readonly slos: readonly Slo[];
  readonly invalid: readonly Replaced[];
  readonly diagnostics: readonly Diagnostic[];
  /** For `mayBeSelected`. */
  readonly defaultLabels?: Slo['labels'];
  /** What the next load may fall back on, without the config's additions. */
  readonly lastGood: readonly Slo[];
  /** Those of the cluster, as they were when the specs were read. */
  readonly resources?: readonly Resource[];
  readonly notifier?: Notifier;
}

interface Replaced {
  readonly spec: InvalidSpec;
  /** The SLOs of its last good version. */
  readonly kept: readonly Slo[];
  /** Without such a version, an SLO whose result is `error`. */
  readonly standIn?: Slo;
}

/** Throws a `UsageError` only for what is no single spec's mistake: the config, or a path. */
export async function loadSetup(host: Host, previous?: Setup): Promise<Setup> {
  const { workspace, specs: options, operator } = host;
  const [config, resources] = [workspace.readConfig(), operator?.resources()];
  const lastGood = previous?.lastGood ?? [];
  const files = new Map(lastGood.map(({ id, location }) => [id, location.file]));
  const read = await loadSpecs(options.paths ?? [], {
    cwd: workspace.cwd,
    resources,
    defaults: config.defaults,
    isPreferred: ({ id, location }) => files.get(id) === location.file,
  });
  refuseErrors(read.pathErrors);
  const faultOf = await checkDatasources(workspace, config, [...read.valid, ...lastGood]);
  const valid = read.valid.filter((slo) => !faultOf(slo));
  const known = { slos: valid, labels: config.defaults.labels };
  const specs = [...read.invalid, ...read.valid.flatMap((slo) => faultOf(slo) ?? [])]
    .filter((spec) => mayBeSelected(spec, options, known))
    .map(withCause);
  const fallbacks = lastGood.filter((slo) => !faultOf(slo));
  const invalid = replace(specs, valid, fallbacks);

  // A filter that finds nothing is a mistake, unless what it asks for may be invalid or yet to come.
  const selected =
    invalid.length > 0 || resources
      ? valid.filter((slo) => isSelected(slo, options))
      : filterSlos(valid, options);
  const replacements = invalid.flatMap(({ spec, kept, standIn }) => [
    ...kept.filter((slo) => isSelected(slo, options)).map((slo) => asOutdated(slo, spec)),
    ...(standIn ? [standIn] : []),
  ]);
  workspace.putInForce(config);
  // An unchanged SLO stays the same object, and so keeps what has been computed for it.
  const before = new Map(previous?.slos.map((slo) => [slo.id, slo]));
  const same = (slo: Slo): Slo | undefined =>
    isDeepStrictEqual(before.get(slo.id), slo) ? before.get(slo.id) : undefined;
  const slos = [...selected, ...replacements].map((slo) => withConfig(slo, config));
  const diagnostics = [
    ...specs.flatMap(({ errors }) => errors),
    ...read.diagnostics.filter((one) => !isError(one)),
    ...selected.flatMap((slo) => unknownNames(slo, config)),
  ];
  const notifier = await openNotifier(workspace, host.options, operator?.lease);
  const warnings = diagnostics.filter((one) => !isError(one));
  printNews(warnings, previous?.diagnostics ?? [], host.io);
  return {
    slos: slos.map((slo) => same(slo) ?? slo),
    invalid,
    diagnostics,
    defaultLabels: known.labels,
    lastGood: [...valid, ...invalid.flatMap(({ kept }) => kept)],
    resources,
    notifier,
  };
}

/** A datasource that cannot be opened would end the evaluation of every SLO, so it is tried first. */
async function checkDatasources(
  workspace: Workspace,
  config: Config,
  slos: readonly Slo[],
): Promise<(slo: Slo) => InvalidSpec | undefined> {
  const namesOf = ({ datasource, indicator }: Slo): (string | undefined)[] => [
    datasource,
    ...(indicator.kind === 'composite' ? indicator.members.flatMap(({ slo }) => namesOf(slo)) : []),
  ];
  const faults = new Map<string | undefined, string>();
  await workspace.evaluatorFor(config)([], {}, async ({ sourceOf }) => {
    for (const datasource of new Set(slos.flatMap(namesOf))) {
      try {
        sourceOf({ datasource });
      } catch (error) {
        // To name none is a spec's own mistake only where there are several to choose from.
        const isOwn = datasource !== undefined || config.datasources.size > 1;
        if (!isOwn || !(error instanceof UsageError)) throw error;
        faults.set(datasource, error.diagnostics[0]?.message ?? error.message);
      }
    }
  });
  return (slo) => {
    const { id, labels, location } = slo;
    const message = namesOf(slo)
      .map((name) => faults.get(name))
      .find(Boolean);
    if (message === undefined) return undefined;
    const errors = [{ level: 'error', code: 'datasource', message, location } as const];
    return { id, labels, location, errors, text: '', isParsed: true };
  };
}

function withCause(spec: InvalidSpec): InvalidSpec {
  if (spec.errors.length > 0) return spec;
  const message = "a spec that this one needs, such as a composite's member, has a mistake";
  return {
    ...spec,
    errors: [{ level: 'error', code: 'invalid_member', message, location: spec.location }],
  };
}

function replace(
  specs: readonly InvalidSpec[],
  valid: readonly Slo[],
  lastGood: readonly Slo[],
): Replaced[] {
  const taken = new Set(valid.map(({ id }) => id));
  const longestFirst = specs.toSorted((a, b) => (b.id?.length ?? 0) - (a.id?.length ?? 0));
  const ownerOf = ({ id, location }: Slo): InvalidSpec | undefined =>
    longestFirst.find(
      (spec) => spec.location.file === location.file && `${id}-`.startsWith(`${spec.id}-`),
    );
  return specs.map((spec) => {
    const { file, line } = spec.location;
    const lost = lastGood.filter(({ id, location }) => location.file === file && !taken.has(id));
    const own = lost.filter((slo) => ownerOf(slo) === spec);
    // The mistake may be in the name itself. Then it stands for what no other spec accounts for.
    const kept = own.length > 0 ? own : lost.filter((slo) => !ownerOf(slo));
    for (const { id } of kept) taken.add(id);
    if ((spec.id === undefined ? kept : own).length > 0) return { spec, kept };
    // An id that is in use stays with its SLO, and so does that id's gate.
    const free = spec.id === undefined || taken.has(spec.id) ? undefined : spec.id;
    const standIn = standInFor(spec, free ?? (taken.has(file) ? `${file}:${line}` : file));
    taken.add(standIn.id);
    return { spec: { ...spec, id: free }, kept, standIn };
  });
}

function mistakeIn({ errors }: InvalidSpec): string {
  return errors[0] ? describeDiagnostic(errors[0]) : '';
}

function asOutdated(slo: Slo, spec: InvalidSpec): Slo {
  const message = `The last good version is in use. ${mistakeIn(spec)}`;
  return { ...slo, notes: [...slo.notes, { code: 'outdated_spec', message }] };
}

function standInFor(spec: InvalidSpec, id: string): Slo {
  const indicator = { kind: 'unsupported', code: 'invalid_spec', reason: mistakeIn(spec) } as const;
  const unknown = { target: NaN, period: UNKNOWN_PERIOD, staleAfter: 0, alerts: [] };
  const draft = { id, format: 'other', location: spec.location, indicator, ...unknown } as const;
  return { ...withDefaults(draft, {}), labels: spec.labels };
}

/** Prints the diagnostics that were not there before. */
export function printNews(all: readonly Diagnostic[], before: readonly Diagnostic[], io: Io): void {
  const printed = new Set(before.map((one) => JSON.stringify(one)));
  const news = all.filter((one) => !printed.has(JSON.stringify(one)));
  printDiagnostics(news, io);
}
