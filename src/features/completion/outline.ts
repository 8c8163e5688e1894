import type { Argument, Command, Option } from 'commander';

/** What can be typed in one place. */
export type Value =
  | { readonly kind: 'choices'; readonly choices: readonly string[] }
  | { readonly kind: 'file' | 'folder' | 'id' | 'text' };

export interface Flag {
  readonly names: readonly string[];
  readonly description: string;
  /** Absent for a switch. */
  readonly value?: Value;
  readonly valueIsOptional: boolean;
}

/** All that a shell needs to know of a command. */
export interface Outline {
  /** From the program's name down: `['slo', 'ledger', 'prune']`. */
  readonly path: readonly string[];
  readonly summary: string;
  readonly flags: readonly Flag[];
  readonly operands: readonly { readonly value: Value; readonly repeats: boolean }[];
  readonly commands: readonly Outline[];
}

export function outlineOf(command: Command, parents: readonly string[] = []): Outline {
  const help = command.createHelp();
  const path = [...parents, command.name()];
  return {
    path,
    summary: help.subcommandDescription(command),
    flags: help.visibleOptions(command).map(flagOf),
    operands: command.registeredArguments.map((argument) => ({
      value: valueOf(argument, argument.name()),
      repeats: argument.variadic,
    })),
    commands: command.commands.map((child) => outlineOf(child, path)),
  };
}

export function withDescendants(outline: Outline): Outline[] {
  return [outline, ...outline.commands.flatMap(withDescendants)];
}

function flagOf(option: Option): Flag {
  const placeholder = /[<[]([^>\].]*)/.exec(option.flags)?.[1];
  return {
    names: [option.long, option.short].filter((name) => name !== undefined),
    description: option.description,
    value: placeholder === undefined ? undefined : valueOf(option, placeholder, option.name()),
    valueIsOptional: option.optional,
  };
}

/** A tenant has an `<id>` too, so ids go by the name of the option and not by its placeholder. */
function valueOf(
  { argChoices }: Option | Argument,
  placeholder: string,
  name = placeholder,
): Value {
  if (argChoices) return { kind: 'choices', choices: argChoices };
  if (name === 'id') return { kind: 'id' };
  if (/^(file|path)s?$/.test(placeholder)) return { kind: 'file' };
  return { kind: /^(dir|folder)$/.test(placeholder) ? 'folder' : 'text' };
}
