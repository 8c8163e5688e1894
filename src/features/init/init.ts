/** Drafts of spec files, from what a server holds or from an example. */
import { existsSync } from 'node:fs';
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { createCatalogs } from '../../core/diagnose/catalog';
import { groupBy } from '../../core/model/collections';
import { causeOf, isError, UsageError } from '../../core/model/diagnostic';
import { DEFAULT_FOLDER } from '../../core/model/environment';
import { formatTarget } from '../../core/model/numbers';
import type { Result } from '../../core/model/result';
import { byLikeness, listOf } from '../../core/model/text';
import type { Context, Host } from '../../core/project/context';
import { exampleFile, type Template } from '../../core/project/examples';
import type { Workspace } from '../../core/project/workspace';
import type { SpecDefaults } from '../../core/spec/defaults';
import { loadSpecs } from '../../core/spec/load';
import { parseSpecs } from '../../core/spec/parse';
import { judgeSlos } from '../check';
import { aspectsOf, draftSpec, POLICY } from './draft';
import { describeNearest } from './nearest';
import { describeHistory, fetchHistory, FIRST_GUESS, type Proposal, propose } from './proposal';
import { FRESH } from './service-series';
import { discoverServices, type Service } from './services';
import type { Draft, DraftOptions, Drafts } from './types';
import { comment } from './yaml';

const TEMPLATE_PREFACE = `# A template. Put your own metrics and labels in place of these, and delete the conditions that
# you have no metric for. \`slo validate --live\` says what your server lacks.
#
`;

/** The drafts are run once as `slo check` will run them, and those results give their targets. */
export async function draftFromServer(
  workspace: Workspace,
  options: DraftOptions = {},
): Promise<Drafts> {
  const { defaults } = workspace.currentConfig();
  return workspace.evaluate([], options, (it) => draftAll(options, defaults, it, workspace));
}

async function draftAll(
  { folder = DEFAULT_FOLDER, services: names = [] }: DraftOptions,
  defaults: SpecDefaults,
  context: Context,
  { cwd, server, onWarning }: Host,
): Promise<Drafts> {
  const { prometheus } = context.sourceOf({});
  const catalog = createCatalogs()(prometheus, { start: context.at - FRESH, end: context.at });
  const found = await discoverServices(prometheus, catalog, onWarning);
  const services = filterServices(found.services, names);
  const datasource = server?.datasource;

  const isAbsenceSet = defaults.source?.when_absent !== undefined;
  const guess: Proposal = { target: FIRST_GUESS, whenAbsent: isAbsenceSet ? undefined : 'bad' };
  const trial = services.flatMap((service) =>
    aspectsOf(service).map((aspect) => {
      return { name: aspect.id, content: draftSpec(service, aspect, guess, datasource) };
    }),
  );
  const { slos, diagnostics } = parseSpecs(trial, defaults);
  const errors = diagnostics.filter(isError);
  if (errors.length > 0) throw new UsageError('the specs for this server would not load', errors);
  const { results } = await judgeSlos(slos, context);
  const groupsOf = groupBy(results, ({ id }) => id);

  const obstacleTo = await readObstacles(folder, { cwd, defaults });
  const drafts = services.map(async (service) => {
    const documents = [];
    for (const aspect of aspectsOf(service)) {
      const { id, kind, series } = aspect;
      const result = worstOf(groupsOf.get(id));
      const history = await fetchHistory(result, series.selector, catalog);
      const proposal = propose(result, history, isAbsenceSet);
      const line = `${kind.padEnd(12)} ${formatTarget(proposal.target).padEnd(7)} ${series.selector.metric}`;
      documents.push({ id, line, history, text: draftSpec(service, aspect, proposal, datasource) });
    }
    const name = `${service.slug}.yaml`;
    const nearest = describeNearest(service, found.services);
    const preface = nearest ? `${comment(nearest).join('\n')}\n\n` : '';
    const basis = `from ${describeHistory(Math.max(...documents.map((it) => it.history)))}`;
    const ids = documents.map(({ id }) => id);
    return {
      folder,
      name,
      text: preface + documents.map(({ text }) => text).join('---\n'),
      summary: [...documents.map(({ line }) => line), basis, ...(nearest ? [nearest] : [])],
      obstacle: obstacleTo(name, ids),
    };
  });
  const unread = results.filter(({ status }) => status === 'error');
  const leftOut = names.length > 0 ? [] : found.services.filter((one) => !services.includes(one));
  return {
    url: prometheus.url,
    drafts: await Promise.all(drafts),
    leftOut: leftOut.map(({ name }) => name),
    failures: [...found.failures, ...unread.map(({ id, reason }) => `${id}: ${reason}`)],
  };
}

/** A template is the example that the demo runs, so it is known to work. */
export async function draftFromTemplate(
  template: Template,
  folder = DEFAULT_FOLDER,
  cwd: string,
): Promise<Draft> {
  const name = `${template}.yaml`;
  const example = await readFile(exampleFile(template), 'utf8');
  const text = `${TEMPLATE_PREFACE}${example}\n${POLICY.map((line) => `  ${line}\n`).join('')}`;
  const ids = parseSpecs([{ name, content: text }]).slos.map(({ id }) => id);
  const obstacleTo = await readObstacles(folder, { cwd });
  return { folder, name, text, summary: [], obstacle: obstacleTo(name, ids) };
}

export async function writeDraft({ folder, name, text }: Draft, cwd: string): Promise<boolean> {
  const refuse = (error: Error): never => {
    throw new UsageError(`cannot write to ${folder}: ${causeOf(error)}. Name a folder with --dir.`);
  };
  await mkdir(resolve(cwd, folder), { recursive: true }).catch(refuse);
  return writeFile(resolve(cwd, folder, name), text, { flag: 'wx' }).then(
    () => true,
    (error: NodeJS.ErrnoException) => (error.code === 'EEXIST' ? false : refuse(error)),
  );
}

/** Reads a folder of specs, to tell why a file with some name and ids cannot be added to it. */
async function readObstacles(
  folder: string,
  options: { cwd: string; defaults?: SpecDefaults },
): Promise<(name: string, ids: readonly string[]) => string | undefined> {
  const { slos } = await loadSpecs([resolve(options.cwd, folder)], options);
  const files = new Map(slos.map(({ id, location }) => [id, location.file]));
  return (name, ids) => {
    if (existsSync(resolve(options.cwd, folder, name))) return 'it exists';
    const taken = ids.find((id) => files.has(id));
    return taken && `${files.get(taken)} already has the id ${taken}`;
  };
}

/** Unless they are asked for, the monitoring system's parts are used only when there is nothing else. */
function filterServices(
  services: readonly Service[],
  names: readonly string[],
): readonly Service[] {
  const own = services.filter(({ isMonitoring }) => !isMonitoring);
  if (names.length === 0) return own.length > 0 ? own : services;
  const isNamed = ({ name, slug }: Service, given: string): boolean => [name, slug].includes(given);
  const unknown = names.find((given) => !services.some((service) => isNamed(service, given)));
  if (unknown !== undefined) {
    const nearest = byLikeness(
      unknown,
      services.map(({ name }) => name),
    );
    throw new UsageError(`no service is named "${unknown}". There are ${listOf(nearest, 8)}.`);
  }
  return services.filter((service) => names.some((given) => isNamed(service, given)));
}

/** The groups of an SLO share one target, so it has to suit the least reliable. */
function worstOf(groups: readonly Result[] = []): Result | undefined {
  return groups.toSorted((a, b) => (a.sli ?? 1) - (b.sli ?? 1))[0];
}
