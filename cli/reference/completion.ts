import type { Command } from 'commander';
import { type CommandEntry, commandTree } from './command-tree.ts';

/** Names of commands and flags need no quoting: they are letters, digits and dashes. */
function listsOf({ command, subcommands, options }: CommandEntry): string {
  const choices = command.registeredArguments.flatMap((argument) => argument.argChoices ?? []);
  const words = [...subcommands.map((sub) => sub.name()), ...choices];
  const flags = options.flatMap(({ long }) => long ?? []);
  const valued = options.filter(({ required }) => required).flatMap(({ long, short }) => [long ?? [], short ?? []]);
  return `words="${words.join(' ')}" flags="${flags.join(' ')}" valued="${valued.flat().join(' ')}"`;
}

/**
 * Where it offers nothing, as for a flag's value or a file, the shell completes file names. Bash gives the `=` of
 * `--flag=value` as a word of its own.
 */
function bash(program: Command): string {
  const tree = commandTree(program);
  const paths = tree.slice(1).map(({ path }) => `"/${path.join('/')}"`);
  const cases = tree.map((entry) => `    "${entry.path.map((word) => `/${word}`).join('')}") ${listsOf(entry)} ;;`);
  return `_corefleet() {
  local word command="" words="" flags="" valued="" index
  for ((index = 1; index < COMP_CWORD; index++)); do
    word=\${COMP_WORDS[index]}
    case "$command/$word" in ${paths.join('|')}) command="$command/$word" ;; esac
  done
  case "$command" in
${cases.join('\n')}
  esac
  word=\${COMP_WORDS[COMP_CWORD]}
  case "$word" in -*) words=$flags ;; esac
  case " $valued = " in *" \${COMP_WORDS[COMP_CWORD - 1]} "*) words="" ;; esac
  COMPREPLY=($(compgen -W "$words" -- "$word"))
}
complete -o default -F _corefleet corefleet`;
}

/** Zsh runs the same function. It may not have started its completion system, and keeps `--flag=value` as one word. */
function zsh(program: Command): string {
  return `(( $+functions[compdef] )) || { autoload -Uz compinit && compinit }
autoload -U +X bashcompinit && bashcompinit
${bash(program)}
_corefleet_zsh() {
  if compset -P 1 '--*='; then _default; else _bash_complete -o default -F _corefleet; fi
}
compdef _corefleet_zsh corefleet`;
}

export const COMPLETIONS = { bash, zsh } as const;
