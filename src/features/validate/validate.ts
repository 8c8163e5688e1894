import { unknownNames } from '../../core/config/config';
import { configJsonSchema } from '../../core/config/read';
import { withSourceLines } from '../../core/document/source';
import { type Diagnostic, isError } from '../../core/model/diagnostic';
import type { Slo } from '../../core/model/slo';
import type { Evaluate } from '../../core/project/context';
import type { EvaluationOptions } from '../../core/project/options';
import { adviseOnConfig } from '../../core/project/policy';
import { filterSlos, readSpecs } from '../../core/project/project';
import { parseAt } from '../../core/project/times';
import type { Workspace } from '../../core/project/workspace';
import { specJsonSchema } from '../../core/spec/native/schema';
import { adviseOn } from './advice';
import type { ValidateOptions, Validation } from './types';

/** The servers are asked only once the specs have no error of their own. */
export async function validate(
  workspace: Workspace,
  options: ValidateOptions = {},
): Promise<Validation> {
  const { cwd, now } = workspace;
  const config = await workspace.readConfig();
  const evaluate = workspace.evaluatorFor(config);
  const read = await readSpecs(options, config, cwd);
  // A filter may name the very SLO that failed to load, so it applies only when all have loaded.
  const isWhole = !read.diagnostics.some(isError);
  const slos = isWhole ? filterSlos(read.slos, options) : read.slos;
  const inConfig = isWhole ? adviseOnConfig(config, read.slos, parseAt(options.at, now())) : [];
  const offline = slos.flatMap((slo) => [...unknownNames(slo, config), ...adviseOn(slo)]);
  const isLive = options.live && ![...read.diagnostics, ...offline].some(isError);
  const live = isLive ? await validateLive(slos, options, evaluate) : undefined;
  const inSlos = withSourceLines([...offline, ...(live?.diagnostics ?? [])], read.files);
  const diagnostics = [...read.diagnostics, ...inSlos, ...inConfig];
  const valid = options.strict ? diagnostics.length === 0 : !diagnostics.some(isError);
  return { valid, live: live?.unanswered === false, slos, diagnostics };
}

async function validateLive(
  slos: readonly Slo[],
  options: EvaluationOptions,
  evaluate: Evaluate,
): Promise<{ diagnostics: readonly Diagnostic[]; unanswered: boolean }> {
  const { checkLive } = await import('./live');
  return evaluate(slos, options, ({ at, sourceOf }) =>
    checkLive(slos, { at, prometheusOf: (slo) => sourceOf(slo).prometheus }),
  );
}

/** The JSON Schema of a spec file or of the config file, for editors. */
export async function jsonSchema(kind: 'spec' | 'config'): Promise<object> {
  return kind === 'spec' ? specJsonSchema() : configJsonSchema();
}
