/** Drafts of spec files, from what a server holds or from an example. */
import { existsSync } from 'node:fs';
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { groupBy } from '../../core/model/collections';
import { causeOf, isError, UsageError } from '../../core/model/diagnostic';
import { describeDuration } from '../../core/model/duration';
import { DEFAULT_FOLDER } from '../../core/model/environment';
import type { Selector } from '../../core/model/indicator';
import { formatCount, formatSli, formatTarget } from '../../core/model/numbers';
import type { Result } from '../../core/model/result';
import { byLikeness, listOf, plural } from '../../core/model/text';
import { DAY, floorTo, HOUR, MINUTE, WEEK } from '../../core/model/time';
import type { Context, Host } from '../../core/project/context';
import type { Template } from '../../core/project/examples';
import { exampleFile } from '../../core/project/examples';
import type { Workspace } from '../../core/project/workspace';
import type { SpecDefaults } from '../../core/spec/defaults';
import { loadSpecs } from '../../core/spec/load';
import { parseSpecs } from '../../core/spec/parse';
import { suggestTarget } from '../backtest';
import { judgeSlos } from '../check';
import { type Aspect, aspectsOf, draftSpecs, idOf, POLICY, type Proposal } from './draft';
import { fetchAge, type ServerAt } from './service-series';
import { discoverServices, type Service } from './services';
import type { Draft, DraftOptions, Drafts } from './types';

const TEMPLATE_PREFACE = `# A template. Put your own metrics and labels in place of these, and delete the conditions that
# you have no metric for. \`slo validate --live\` says what your server lacks.
#
`;

/** The target for a service with too little history to judge by. */
const FIRST_GUESS = 0.99;
const FEWEST_EVENTS = 1000;
/** Less than a week of history has seen neither a weekend nor many releases. */
const STRICTEST_FROM_DAYS = 0.999;
const LOOSEST = 0.9;

/** The drafts are run once as `slo check` will run them, and those results give their targets. */
export async function draftFromServer(
  workspace: Workspace,
  options: DraftOptions = {},
): Promise<Drafts> {
  const { defaults } = await workspace.currentConfig();
  return workspace.evaluate([], options, (context) =>
    draftAll(options, defaults, context, workspace),
  );
}

async function draftAll(
  { folder = DEFAULT_FOLDER, services: names = [] }: DraftOptions,
  defaults: SpecDefaults,
  context: Context,
  { cwd, server, onWarning }: Host,
): Promise<Drafts> {
  const { prometheus } = context.sourceOf({});
  const found = await discoverServices({ prometheus, at: context.at });
  if (found.services.length === 0) throw new Error(nothingFound(prometheus.url, found.metricCount));
  const services = filterServices(found.services, names);

  const trial = services.map((service) => ({
    name: fileNameOf(service),
    content: draftSpecs(service, () => proposeTarget(), server?.datasource),
  }));
  const { slos, diagnostics } = parseSpecs(trial, defaults);
  const errors = diagnostics.filter(isError);
  if (errors.length > 0) throw new UsageError('the specs for this server would not load', errors);
  const results = groupBy((await judgeSlos(slos, context)).results, ({ id }) => id);
  if (found.skipped.length > 0) onWarning(`too large for the server: ${listOf(found.skipped, 5)}`);

  const obstacleTo = await readObstacles(folder, { cwd, defaults });
  const drafts = services.map(async (service) => {
    const aspects = aspectsOf(service);
    const proposals = new Map<Aspect, Proposal>();
    const summary: string[] = [];
    let longest = 0;
    for (const [aspect, selector] of aspects) {
      const result = worstOf(results.get(idOf(service, aspect)));
      const history = await fetchHistory(result, selector, { prometheus, at: context.at });
      const proposal = proposeTarget(result, history);
      proposals.set(aspect, proposal);
      summary.push(
        `${aspect.padEnd(12)} ${formatTarget(proposal.target).padEnd(7)} ${selector.metric}`,
      );
      longest = Math.max(longest, history);
    }
    const name = fileNameOf(service);
    return {
      folder,
      name,
      text: draftSpecs(
        service,
        (aspect) => proposals.get(aspect) ?? proposeTarget(),
        server?.datasource,
      ),
      summary: [...summary, `from ${describeHistory(longest)}`],
      obstacle: obstacleTo(
        name,
        aspects.map(([aspect]) => idOf(service, aspect)),
      ),
    };
  });
  const leftOut = names.length > 0 ? [] : found.services.filter((one) => !services.includes(one));
  return {
    url: prometheus.url,
    drafts: await Promise.all(drafts),
    leftOut: leftOut.map(({ name }) => name),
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

function nothingFound(url: string, metricCount: number): string {
  const finding =
    metricCount === 0
      ? 'has no samples from the last 15 minutes. Check its targets and the tenant'
      : `has ${plural(metricCount, 'metric')}, but no counter with a status, histogram of request times, probe or time of a last success. Add one`;
  return `${url} ${finding}, or start from an example with --template api.`;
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

function fileNameOf({ slug }: Service): string {
  return `${slug}.yaml`;
}

/** The groups of an SLO share one target, so it has to suit the least reliable. */
function worstOf(groups: readonly Result[] = []): Result | undefined {
  return groups.toSorted((a, b) => (a.sli ?? 1) - (b.sli ?? 1))[0];
}

/**
 * The seconds of a trial run's 30 days that have data. Coverage is known only to five
 * minutes, which matters in the first hour.
 */
async function fetchHistory(
  result: Result | undefined,
  selector: Selector,
  server: ServerAt,
): Promise<number> {
  const covered = Math.round((result?.period.coverage ?? 0) * 30 * DAY);
  if (covered >= HOUR) return covered;
  const age = await fetchAge(selector, server);
  return age < HOUR ? age : covered;
}

function describeHistory(seconds: number): string {
  if (seconds < MINUTE) return 'under a minute of history';
  return `${describeDuration(floorTo(seconds, seconds < DAY ? MINUTE : HOUR))} of history`;
}

/** A target from the result of a trial run over the last 30 days. */
function proposeTarget(result?: Result, length = 0): Proposal {
  if (result === undefined || result.status === 'error') {
    const cause = result ? `: ${result.reason}` : '.';
    return { target: FIRST_GUESS, basis: `A guess, because the history was not read${cause}` };
  }
  const [total, bad] = [result.total ?? 0, result.bad ?? 0];
  const events = result.unit === 'slices' ? 'time slices' : 'events';
  if (total < FEWEST_EVENTS) {
    const basis = `A guess: ${describeHistory(length)} has too few ${events} to tell. Ask \`slo backtest\` later.`;
    return { target: FIRST_GUESS, basis };
  }

  const held = suggestTarget([{ total, bad }]);
  const target = Math.min(held ?? LOOSEST, length < WEEK ? STRICTEST_FROM_DAYS : 1);
  const share = formatSli(1 - bad / total, target);
  const past = `In ${describeHistory(length)}, ${share} of ${formatCount(total)} ${events} were good`;
  const verdict = held ? 'which meets this with budget to spare' : 'which meets no usual target';
  return { target, basis: `${past}, ${verdict}. Promise only what your users need.` };
}
