/** Completion scripts, written from the commands as commander knows them. */
import type { Argument, Command, Option } from 'commander';
import { shellWord } from '../../core/model/text';

/** How each shell completes a value of one kind. */
const COMPLETERS = {
  id: { bash: '_slo_ids', zsh: 'SLO:_slo_ids' },
  file: { bash: ':', zsh: 'file:_files' },
  folder: { bash: 'compopt +o default -o dirnames 2>/dev/null', zsh: 'folder:_files -/' },
  text: { bash: '_slo_offer', zsh: 'value: ' },
};

/** A tenant has an `<id>` too, so ids go by the name of the option and not by its placeholder. */
function completerOf(input: Option | Argument): { bash: string; zsh: string } {
  const { argChoices: choices } = input;
  if (choices) return { bash: offer(choices), zsh: `value:(${choices.join(' ')})` };
  if (input.name() === 'id') return COMPLETERS.id;
  const placeholder = 'flags' in input ? input.flags : `<${input.name()}>`;
  if (/<(file|path)s?>/.test(placeholder)) return COMPLETERS.file;
  return /<(dir|folder)>/.test(placeholder) ? COMPLETERS.folder : COMPLETERS.text;
}

function withDescendants(command: Command): Command[] {
  return [command, ...command.commands.flatMap(withDescendants)];
}

/** From the program's name down: `slo ledger prune`. */
function pathOf(command: Command): string {
  return command.parent ? `${pathOf(command.parent)} ${command.name()}` : command.name();
}

function optionsOf(command: Command): Option[] {
  return command.createHelp().visibleOptions(command);
}

function namesOf({ long, short }: Option): string[] {
  return [long, short].filter((name) => name !== undefined);
}

/** Needs neither the bash-completion package nor a bash newer than that of macOS. */
export function bashScript(program: Command): string {
  const commands = withDescendants(program);
  return `# Completion for slo. Load it with: eval "$(slo completion bash)"

# Offers the arguments that begin with the current word. They are quoted, and never expanded.
_slo_offer() {
  local word
  for word; do [[ $word == "$current"* ]] && printf -v word %q "$word" && COMPREPLY+=("$word"); done
  compopt +o default 2>/dev/null
}

_slo_ids() {
  local id ids=()
  while IFS= read -r id; do ids+=("$id"); done < <(slo completion --ids 2>/dev/null)
  _slo_offer "\${ids[@]}"
}

# An id until one has been typed, and then files.
_slo_id_then_files() {
  local id word
  while IFS= read -r id; do
    for word in "\${COMP_WORDS[@]:2:COMP_CWORD-2}"; do [[ $word == "$id" ]] && return; done
  done < <(slo completion --ids 2>/dev/null)
  _slo_ids
  ((\${#COMPREPLY[@]})) || compopt -o default 2>/dev/null
}

_slo() {
  local current=\${COMP_WORDS[COMP_CWORD]} previous=\${COMP_WORDS[COMP_CWORD - 1]} command=slo word
  COMPREPLY=()
  # bash splits --flag=value into three words.
  if [[ $current == = ]]; then current=; elif [[ $previous == = ]]; then previous=\${COMP_WORDS[COMP_CWORD - 2]}; fi
  for word in "\${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
    case "$command $word" in
      ${commands.slice(1).map(pathOf).map(shellWord).join(' | ')}) command+=" $word" ;;
    esac
  done

  case $command in
${commands.map(branchOf).join('\n')}
  esac
  return 0
}

complete -o default -F _slo slo
`;
}

function branchOf(command: Command): string {
  const options = optionsOf(command);
  const values = options
    .filter(({ required }) => required)
    .map((option) => `${namesOf(option).join(',* | ')},*) ${completerOf(option).bash}`);
  const flags = `*,-*) ${offer(options.flatMap((option) => namesOf(option).slice(0, 1)))}`;
  return [
    `    ${shellWord(pathOf(command))})`,
    '      case $previous,$current in',
    ...[...values, flags, `*) ${operandsOf(command)}`].map((line) => `        ${line} ;;`),
    '      esac ;;',
  ].join('\n');
}

function operandsOf({ commands, registeredArguments: [first] }: Command): string {
  if (first === undefined) return offer(commands.map((one) => one.name()));
  return first.name() === 'id' ? '_slo_id_then_files' : completerOf(first).bash;
}

function offer(words: readonly string[]): string {
  return ['_slo_offer', ...words.map(shellWord)].join(' ');
}

/** Works both when sourced and as a file `_slo` on fpath. */
export function zshScript(program: Command): string {
  return `#compdef slo
# Completion for slo. Load it after compinit with: eval "$(slo completion zsh)"

_slo_ids() {
  local -a ids=(\${(f)"$(slo completion --ids 2>/dev/null)"})
  compadd "$@" -a ids
}

${withDescendants(program).map(functionOf).join('\n\n')}

if [[ $funcstack[1] == _slo ]]; then _slo "$@"; else compdef _slo slo; fi
`;
}

function functionOf(command: Command): string {
  const name = `_${pathOf(command).replaceAll(' ', '_')}`;
  const callArguments = (mode: string, operands: readonly string[]): string => {
    const specs = [...optionsOf(command).flatMap(specsOf), ...operands];
    return [`  _arguments ${mode}`, ...specs.map(shellWord)].join(' \\\n    ');
  };
  if (command.commands.length === 0) {
    const operands = command.registeredArguments.map(
      (argument) => `${argument.variadic ? '*' : ''}:${completerOf(argument).zsh}`,
    );
    return `${name}() {\n${callArguments('-S', operands)}\n}`;
  }
  const help = command.createHelp();
  const choices = command.commands.map((one) => `${one.name()}:${help.subcommandDescription(one)}`);
  return `${name}() {
  local curcontext=$curcontext state state_descr line
  local -A opt_args
  local -a choices=(
    ${choices.map(shellWord).join('\n    ')}
  )
${callArguments('-C', [': :->command', '*:: :->rest'])}
  case $state in
    command) _describe command choices ;;
    rest) (( $+functions[${name}_$words[1]] )) && ${name}_$words[1] ;;
  esac
}`;
}

/** Commander does not say which flags may repeat, so any that takes a value stays on offer. */
function specsOf(option: Option): string[] {
  const help = `[${option.description.replace(/[[\]:\\]/g, '\\$&')}]`;
  if (!option.required && !option.optional) return namesOf(option).map((name) => name + help);
  const takes = `${option.optional ? '::' : ':'}${completerOf(option).zsh}`;
  return namesOf(option).map(
    (name) => `*${name}${name.startsWith('--') ? '=' : '+'}${help}${takes}`,
  );
}
