import type { Command } from 'commander';
import type { Io } from './io';

/** Runs one command line and returns its exit code. */
export type RunCommand = (args: readonly string[], io: Io) => Promise<number>;

export interface CommandContext {
  readonly io: Io;
  /** Sets the code that the run will end with. */
  readonly exitWith: (code: number) => void;
  readonly runCommand: RunCommand;
}

/** Each feature's `command.ts` exports one as `define`: it adds arguments, options and the action. */
export type DefineCommand = (command: Command, context: CommandContext) => void;

/** A closing section for `--help`, from pairs of a command line and what it does. */
export function examples(...pairs: readonly (readonly [string, string])[]): string {
  return `\nExamples:\n${pairs.map(([line, purpose]) => `  # ${purpose}\n  ${line}`).join('\n\n')}`;
}
