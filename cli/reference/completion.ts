import type { Command } from 'commander';
import { type CommandEntry, commandTree } from './command-tree.ts';

/** Names of commands and flags need no quoting: they are letters, digits and dashes. */
function wordsAfter({ command, subcommands, options }: CommandEntry): string {
  const choices = command.registeredArguments.flatMap((argument) => argument.argChoices ?? []);
  return [...subcommands.map((sub) => sub.name()), ...choices, ...options.flatMap(({ long }) => long ?? [])].join(' ');
}

function bash(program: Command): string {
  const tree = commandTree(program);
  const paths = tree.slice(1).map(({ path }) => `"/${path.join('/')}"`);
  const cases = tree.map(
    (entry) => `    "${entry.path.map((word) => `/${word}`).join('')}") offered="${wordsAfter(entry)}" ;;`,
  );
  return `_corefleet() {
  local word command="" offered="" index
  for ((index = 1; index < COMP_CWORD; index++)); do
    word=\${COMP_WORDS[index]}
    case "$command/$word" in ${paths.join('|')}) command="$command/$word" ;; esac
  done
  case "$command" in
${cases.join('\n')}
  esac
  COMPREPLY=($(compgen -W "$offered" -- "\${COMP_WORDS[COMP_CWORD]}"))
}
complete -o default -F _corefleet corefleet`;
}

const zsh = (program: Command): string => `autoload -U +X bashcompinit && bashcompinit\n${bash(program)}`;

export const COMPLETIONS = { bash, zsh } as const;
