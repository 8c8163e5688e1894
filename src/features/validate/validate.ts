import { unknownNames } from '../../core/config/config';
import { configJsonSchema } from '../../core/config/load';
import { withSourceLines } from '../../core/document/source';
import { isError } from '../../core/model/diagnostic';
import { filterSlos } from '../../core/project/filter';
import { adviseOnConfig } from '../../core/project/policy';
import { readSpecs } from '../../core/project/project';
import { parseAt } from '../../core/project/times';
import type { Workspace } from '../../core/project/workspace';
import { specJsonSchema } from '../../core/spec/native/schema';
import { adviseOn } from './advice';
import { checkLive, UNANSWERED } from './live';
import type { ValidateOptions, Validation } from './types';

/** The servers are asked only once the specs have no error of their own. */
export async function validate(
  workspace: Workspace,
  options: ValidateOptions = {},
): Promise<Validation> {
  const { cwd, now } = workspace;
  const config = workspace.readConfig();
  const evaluate = workspace.evaluatorFor(config);
  const read = await readSpecs(options, config, cwd);
  // A filter may name the very SLO that failed to load, so it applies only when all have loaded.
  const isWhole = !read.diagnostics.some(isError);
  const slos = isWhole ? filterSlos(read.slos, options) : read.slos;
  const inConfig = isWhole ? adviseOnConfig(config, read.slos, parseAt(options.at, now())) : [];
  const offline = slos.flatMap((slo) => [...unknownNames(slo, config), ...adviseOn(slo)]);
  const isLive = options.live && ![...read.diagnostics, ...offline].some(isError);
  const live = isLive ? await evaluate(slos, options, (it) => checkLive(slos, it)) : undefined;
  const inSlos = withSourceLines([...offline, ...(live ?? [])], read.files);
  const diagnostics = [...read.diagnostics, ...inSlos, ...inConfig];
  const valid = options.strict ? diagnostics.length === 0 : !diagnostics.some(isError);
  const isAnswered = live?.every(({ code }) => code !== UNANSWERED) ?? false;
  return { valid, live: isAnswered, slos, diagnostics };
}

/** The JSON Schema of a spec file or of the config file, for editors. */
export async function jsonSchema(kind: 'spec' | 'config'): Promise<object> {
  return kind === 'spec' ? specJsonSchema() : configJsonSchema();
}
