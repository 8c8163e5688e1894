import { shellWord } from '../../core/model/text';
import { type Outline, type Value, withDescendants } from './outline';

/** Needs neither the bash-completion package nor a bash newer than that of macOS. */
export function bashScript(program: Outline): string {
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
      ${commands.slice(1).map(patternOf).join(' | ')}) command+=" $word" ;;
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

function patternOf({ path }: Outline): string {
  return shellWord(path.join(' '));
}

function branchOf(command: Outline): string {
  const values = command.flags.flatMap(({ names, value, valueIsOptional }) =>
    value && !valueIsOptional
      ? [`${names.map((it) => `${it},*`).join(' | ')}) ${offer(value)} ;;`]
      : [],
  );
  const flags = command.flags.flatMap(({ names }) => names.slice(0, 1));
  return [
    `    ${patternOf(command)})`,
    '      case $previous,$current in',
    ...[...values, `*,-*) ${words(flags)} ;;`, `*) ${operandsOf(command)} ;;`].map(
      (line) => `        ${line}`,
    ),
    '      esac ;;',
  ].join('\n');
}

function operandsOf({ commands, operands: [first] }: Outline): string {
  if (commands.length > 0) return words(commands.flatMap(({ path }) => path.slice(-1)));
  return first?.value.kind === 'id'
    ? '_slo_id_then_files'
    : offer(first?.value ?? { kind: 'text' });
}

function words(list: readonly string[]): string {
  return ['_slo_offer', ...list.map(shellWord)].join(' ');
}

function offer(value: Value): string {
  switch (value.kind) {
    case 'choices':
      return words(value.choices);
    case 'id':
      return '_slo_ids';
    case 'file':
      return ':';
    case 'folder':
      return 'compopt +o default -o dirnames 2>/dev/null';
    case 'text':
      return words([]);
  }
}
