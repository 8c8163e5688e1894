/** Drafts of spec files, from what a server holds or from an example. */
import { existsSync } from 'node:fs';
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { type Aspect, aspectsOf, draftSpecs, idOf, POLICY, type Proposal } from '../discover/draft';
import { discoverServices, type Service } from '../discover/services';
import { suggestTarget } from '../engine/backtest/suggest';
import { causeOf, isError, UsageError } from '../model/diagnostic';
import { describeDuration } from '../model/duration';
import { DEFAULT_FOLDER } from '../model/environment';
import { formatCount, formatSli, formatTarget } from '../model/numbers';
import type { Result } from '../model/result';
import { byLikeness, listOf, plural } from '../model/text';
import { DAY, HOUR, WEEK } from '../model/time';
import type { SpecDefaults } from '../spec/defaults';
import { loadSpecs } from '../spec/load';
import { parseSpecs } from '../spec/parse';
import type { Draft, DraftOptions, Template } from './api';
import { check } from './check';
import type { Context, Host } from './context';
import { exampleFile } from './examples';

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
  { folder = DEFAULT_FOLDER, services: names = [] }: DraftOptions,
  defaults: SpecDefaults,
  context: Context,
  { cwd, server, onWarning }: Host,
): Promise<{ url: string; drafts: Draft[] }> {
  const { prometheus } = context.sourceOf({});
  const found = await discoverServices({ prometheus, at: context.at });
  if (found.services.length === 0) throw new Error(nothingFound(prometheus.url, found.metricCount));
  const services = filterServices(found.services, names);

  const trial = services.map((service) => ({
    name: fileNameOf(service),
    content: draftSpecs(service, () => proposeTarget(undefined), server?.datasource),
  }));
  const { slos, diagnostics } = parseSpecs(trial, defaults);
  const errors = diagnostics.filter(isError);
  if (errors.length > 0) throw new UsageError('the specs for this server would not load', errors);
  const results = new Map((await check(slos, context)).results.map((it) => [it.id, it]));
  if (found.skipped.length > 0) onWarning(`too large for the server: ${listOf(found.skipped, 5)}`);

  const obstacleTo = await readObstacles(folder, { cwd, defaults });
  const drafts = services.map((service) => {
    const proposalFor = (aspect: Aspect): Proposal =>
      proposeTarget(results.get(idOf(service, aspect)));
    const name = fileNameOf(service);
    const aspects = aspectsOf(service);
    const ids = aspects.map((aspect) => idOf(service, aspect));
    return {
      folder,
      name,
      text: draftSpecs(service, proposalFor, server?.datasource),
      summary: aspects.map((aspect) => summarise(service, aspect, proposalFor(aspect))),
      obstacle: obstacleTo(name, ids),
    };
  });
  return { url: prometheus.url, drafts };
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
      : `has ${plural(metricCount, 'metric')}, but no counter with a status and no histogram of request times. Add one`;
  return `${url} ${finding}, or start from an example with --template api.`;
}

function filterServices(
  services: readonly Service[],
  names: readonly string[],
): readonly Service[] {
  if (names.length === 0) return services;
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

function summarise(service: Service, aspect: Aspect, { target }: Proposal): string {
  const metric = (aspect === 'latency' ? service.histogram : service.counter)?.selector.metric;
  return `${aspect.padEnd(12)} ${formatTarget(target).padEnd(7)} ${metric}`;
}

/** A target from the result of a trial run over the last 30 days. */
function proposeTarget(result: Result | undefined): Proposal {
  if (result === undefined || result.status === 'error') {
    const cause = result ? `: ${result.reason}` : '.';
    return { target: FIRST_GUESS, basis: `A guess, because the history was not read${cause}` };
  }
  const [total, bad] = [result.total ?? 0, result.bad ?? 0];
  if (total < FEWEST_EVENTS) {
    const basis = 'A guess, because there are too few events to tell. Ask `slo backtest` later.';
    return { target: FIRST_GUESS, basis };
  }

  const length = Math.max(HOUR, (result.period.coverage ?? 1) * 30 * DAY);
  const held = suggestTarget([{ total, bad }]);
  const target = Math.min(held ?? LOOSEST, length < WEEK ? STRICTEST_FROM_DAYS : 1);
  const share = formatSli(1 - bad / total, target);
  const past = `In ${describeDuration(length)} of history, ${share} of ${formatCount(total)} events were good`;
  const verdict = held ? 'which meets this with budget to spare' : 'which meets no usual target';
  return { target, basis: `${past}, ${verdict}. Promise only what your users need.` };
}
