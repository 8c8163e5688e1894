/** Drafts of spec files, from what a server holds or from an example. */
import { existsSync } from 'node:fs';
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { type Catalog, createCatalogs } from '../../core/diagnose/catalog';
import { groupBy, sum } from '../../core/model/collections';
import { causeOf, isError, UsageError } from '../../core/model/diagnostic';
import { describeDuration } from '../../core/model/duration';
import { DEFAULT_FOLDER } from '../../core/model/environment';
import type { Selector } from '../../core/model/indicator';
import { formatCount, formatSli, formatTarget } from '../../core/model/numbers';
import type { GapResult, Result } from '../../core/model/result';
import { byLikeness, listOf } from '../../core/model/text';
import { DAY, floorTo, HOUR, MINUTE, secondsOf, WEEK } from '../../core/model/time';
import type { Context } from '../../core/project/context';
import { exampleFile, type Template } from '../../core/project/examples';
import type { Workspace } from '../../core/project/workspace';
import { formatSelector } from '../../core/promql/selector';
import type { SpecDefaults } from '../../core/spec/defaults';
import { loadSpecs } from '../../core/spec/load';
import { parseSpecs } from '../../core/spec/parse';
import { suggestTarget } from '../backtest';
import { judgeSlos } from '../check';
import { aspectsOf, comment, draftSpec, POLICY, type Proposal } from './draft';
import { FRESH } from './service-series';
import { describeNearest, discoverServices, type Service } from './services';
import type { Draft, DraftOptions, Drafts } from './types';

const TEMPLATE_PREFACE = `# A template. Put your own metrics and labels in place of these, and delete the conditions that
# you have no metric for. \`slo validate --live\` says what your server lacks.
#
`;

/** The drafts are run once as `slo check` will run them, and those results give their targets. */
export function draftFromServer(workspace: Workspace, options: DraftOptions = {}): Promise<Drafts> {
  return workspace.evaluate([], options, (context) => draftAll(workspace, options, context));
}

async function draftAll(host: Workspace, options: DraftOptions, context: Context): Promise<Drafts> {
  const { folder = DEFAULT_FOLDER, services: names = [] } = options;
  const { cwd, server, onWarning } = host;
  const { defaults } = host.currentConfig();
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
      const { id, kind, selector } = aspect;
      // The groups of an SLO share one target, so it has to suit the least reliable.
      const [result] = groupsOf.get(id)?.sort((a, b) => (a.sli ?? 1) - (b.sli ?? 1)) ?? [];
      const history = await fetchHistory(result, selector, catalog);
      const proposal = propose(result, history, isAbsenceSet);
      const line = `${kind.padEnd(12)} ${formatTarget(proposal.target).padEnd(7)} ${selector.metric}`;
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
function filterServices(services: Service[], names: readonly string[]): Service[] {
  const own = services.filter(({ isMonitoring }) => !isMonitoring);
  if (names.length === 0) return own.length > 0 ? own : services;
  const isNamed = ({ name, slug }: Service, given: string): boolean => [name, slug].includes(given);
  const unknown = names.find((given) => !services.some((service) => isNamed(service, given)));
  if (unknown !== undefined) {
    const known = services.map(({ name }) => name);
    const nearest = listOf(byLikeness(unknown, known), 8);
    throw new UsageError(`no service is named "${unknown}". There are ${nearest}.`);
  }
  return services.filter((service) => names.some((given) => isNamed(service, given)));
}

/** The target for a service with too little history to judge by. */
const FIRST_GUESS = 0.99;
const FEWEST_EVENTS = 1000;
/** Less than a week of history has seen neither a weekend nor many releases. */
const STRICTEST_FROM_DAYS = 0.999;
const LOOSEST = 0.9;

/**
 * From a trial run, of whose 30 days `history` seconds have data. It ran under `when_absent: bad`,
 * unless that key `isSet` in the config, so what it charged for ordinary absences is taken out.
 */
function propose(result: Result | undefined, history: number, isSet: boolean): Proposal {
  if (result === undefined || result.status === 'error') {
    return { target: FIRST_GUESS, basis: 'A guess, because the history could not be read.' };
  }
  const absences = result.period.gaps.filter(({ cause }) => cause === 'no_targets');
  const whenAbsent = isSet ? undefined : meaningOf(absences, history);
  const forgiven = isSet || whenAbsent === 'bad' ? [] : absences;
  const uncharged = sum(forgiven.map(({ chargedEvents = 0 }) => chargedEvents));
  const [total, bad] = [(result.total ?? 0) - uncharged, (result.bad ?? 0) - uncharged];
  const events = result.unit === 'slices' ? 'time slices' : 'events';
  if (total < FEWEST_EVENTS) {
    const basis = `A guess: ${describeHistory(history)} has too few ${events} to tell. Ask \`slo backtest\` later.`;
    return { target: FIRST_GUESS, basis, whenAbsent };
  }

  const held = suggestTarget([{ total, bad }]);
  const target = Math.min(held ?? LOOSEST, history < WEEK ? STRICTEST_FROM_DAYS : 1);
  const share = formatSli(1 - bad / total, target);
  const past = `In ${describeHistory(history)}, ${share} of ${formatCount(total)} ${events} were good`;
  const verdict = held ? 'which meets this with budget to spare' : 'which meets no usual target';
  return { target, basis: `${past}, ${verdict}. Promise only what your users need.`, whenAbsent };
}

/** Outages are rare and short. A service that scales to zero is gone for more of its time than this. */
const MOST_OUTAGE = 0.05;

/** One long absence could be either, and less than a day has not seen a night. */
function meaningOf(absences: readonly GapResult[], history: number): Proposal['whenAbsent'] {
  const seconds = sum(absences.map(({ start, end }) => secondsOf(end) - secondsOf(start)));
  if (seconds > MOST_OUTAGE * history) return absences.length > 1 ? 'idle' : 'no_data';
  return history >= DAY ? 'bad' : 'no_data';
}

/** The seconds of a trial run that have data. Coverage is too coarse for the first hour. */
async function fetchHistory(
  result: Result | undefined,
  selector: Selector,
  { at, queryRange }: Catalog,
): Promise<number> {
  const covered = Math.round((result?.period.coverage ?? 0) * 30 * DAY);
  if (covered >= HOUR) return covered;
  const lastHour = { start: at - HOUR, end: at };
  const [series] = await queryRange(`count(${formatSelector(selector)})`, lastHour, 15);
  const age = at - (series?.times[0] ?? at);
  return age < HOUR ? age : covered;
}

function describeHistory(seconds: number): string {
  if (seconds < MINUTE) return 'under a minute of history';
  return `${describeDuration(floorTo(seconds, seconds < DAY ? MINUTE : HOUR))} of history`;
}
