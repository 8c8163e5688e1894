import { Chalk } from 'chalk';
import type { Env } from '../../model/environment';
import { PLAIN, type Style } from '../../output/style';
import type { OutputStream } from '../io';

const FEWEST_COLUMNS = 40;

/** Honours `NO_COLOR`, `FORCE_COLOR`, `TERM=dumb` and, for a pipe, `COLUMNS`. */
export function styleOf(stream: OutputStream, env: Env): Style {
  const columns = (stream.isTTY ? stream.columns : 0) || Number(env.COLUMNS) || PLAIN.columns;
  return {
    chalk: new Chalk({ level: wantsColour(stream, env) ? 1 : 0 }),
    columns: Math.max(FEWEST_COLUMNS, Math.floor(columns)),
  };
}

/** The stream is a terminal whose cursor can be moved. */
export function isInteractive(stream: OutputStream, env: Env): boolean {
  return stream.isTTY === true && env.TERM !== 'dumb';
}

function wantsColour(stream: OutputStream, env: Env): boolean {
  if (env.NO_COLOR) return false;
  if (env.FORCE_COLOR) return !['0', 'false'].includes(env.FORCE_COLOR);
  return isInteractive(stream, env);
}
