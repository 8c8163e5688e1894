import type { Parsed, ParseProblem } from '../model/diagnostic';
import type { Env } from '../model/environment';

const REFERENCE = /\$\$\{|\$\{([A-Za-z_]\w*)(?::-([^}]*))?\}/g;

/**
 * Fills in `${NAME}` and `${NAME:-fallback}`; `$${` is a plain `${`. An empty variable counts as
 * unset, because that is how CI systems hand over a secret that they do not have.
 */
export function expandVariables(text: string, env: Env): Parsed<string> {
  let problem: ParseProblem | undefined;
  const value = text.replace(REFERENCE, (_, name?: string, fallback?: string) => {
    if (name === undefined) return '${';
    const found = (Object.hasOwn(env, name) && env[name]) || fallback;
    if (found !== undefined) return found;
    const fix = `Set it, or write \${${name}:-fallback}.`;
    problem ??= { message: `the environment variable ${name} is not set`, fix };
    return '';
  });
  return problem ? { problem } : { value };
}
