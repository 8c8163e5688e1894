import { shellWord } from '../../core/model/text';
import { type Flag, type Outline, type Value, withDescendants } from './outline';

/** Works both when sourced and as a file `_slo` on fpath. */
export function zshScript(program: Outline): string {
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

function nameOf({ path }: Outline): string {
  return `_${path.join('_')}`;
}

function functionOf(command: Outline): string {
  const flags = command.flags.flatMap(specsOf);
  const body = command.commands.length > 0 ? dispatch(command, flags) : leaf(command, flags);
  return `${nameOf(command)}() {\n${body}\n}`;
}

function leaf({ operands }: Outline, flags: readonly string[]): string {
  const specs = operands.map(({ value, repeats }) => `${repeats ? '*' : ''}:${actionOf(value)}`);
  return callArguments('-S', [...flags, ...specs]);
}

function dispatch(command: Outline, flags: readonly string[]): string {
  const choices = command.commands.map(({ path, summary }) => `${path.at(-1)}:${summary}`);
  return `  local curcontext=$curcontext state state_descr line
  local -A opt_args
  local -a choices=(
    ${choices.map(shellWord).join('\n    ')}
  )
${callArguments('-C', [...flags, ': :->command', '*:: :->rest'])}
  case $state in
    command) _describe command choices ;;
    rest) (( $+functions[${nameOf(command)}_$words[1]] )) && ${nameOf(command)}_$words[1] ;;
  esac`;
}

function callArguments(mode: string, specs: readonly string[]): string {
  return [`  _arguments ${mode}`, ...specs.map(shellWord)].join(' \\\n    ');
}

/** Commander does not say which flags may repeat, so any that takes a value stays on offer. */
function specsOf({ names, description, value, valueIsOptional }: Flag): string[] {
  const help = `[${description.replace(/[[\]:\\]/g, '\\$&')}]`;
  if (value === undefined) return names.map((name) => `${name}${help}`);
  const takes = `${valueIsOptional ? '::' : ':'}${actionOf(value)}`;
  return names.map((name) => `*${name}${name.startsWith('--') ? '=' : '+'}${help}${takes}`);
}

function actionOf(value: Value): string {
  switch (value.kind) {
    case 'choices':
      return `value:(${value.choices.join(' ')})`;
    case 'id':
      return 'SLO:_slo_ids';
    case 'file':
      return 'file:_files';
    case 'folder':
      return 'folder:_files -/';
    case 'text':
      return 'value: ';
  }
}
