import type { RunCommand } from './command';
import { runProgram } from './program';

/** Runs any command line and returns its exit code. */
export const main: RunCommand = (args, io) =>
  runProgram(args, io, (name) => import(`../features/${name}/command.ts`));
