import { execFileSync } from 'node:child_process';
import { expect, it } from 'vitest';
import { folderOf } from '../../libs/hardware/host/recording/recording.fixture.ts';
import { needTool } from '../../tests/support/requirements.ts';
import { buildProgram } from '../program.ts';
import { COMPLETIONS } from './completion.ts';

const program = await buildProgram();

const COMPLETED = {
  tun: 'tune ',
  'tune star': 'tune start ',
  'tune start --hosts history --guard': 'tune start --hosts history --guard-band ',
  'serve hi': 'serve history ',
  'restore hi': 'restore hidden.txt ',
  'serve --secrets hi': 'serve --secrets hidden.txt ',
  'serve --secrets=hi': 'serve --secrets=hidden.txt ',
};

/** Control-T prints the line as it stands, and empties it. */
const START_UP = {
  bash: `source ./script
bind -x '"\\C-t": echo "<<$READLINE_LINE>>"; READLINE_LINE='`,
  zsh: `source ./script
show() { print -r -- "<<$BUFFER>>"; BUFFER= }
zle -N show
bindkey -e '^T' show`,
};

/** Types each line and a tab at a terminal, once the shell has answered the one before. */
const TYPIST = `zmodload zsh/zpty
zpty shell $1
shift
zpty -r shell seen '*ready:*'
for line in "$@"; do
  zpty -w -n shell "corefleet $line"$'\\t\\C-t'
  zpty -r shell seen '*>>*'
  print -r -- "\${\${seen##*<<corefleet }%%>>*}"
done
zpty -w shell exit
zpty -r shell >/dev/null || true`;

it.for([
  ['bash', 'bash', 'bash --noprofile --rcfile rc -i', ''],
  ['zsh, after compinit', 'zsh', 'zsh -d -i', 'autoload -Uz compinit && compinit -D'],
  ['zsh, with no set-up of its own', 'zsh', 'zsh -d -i', ''],
])('a tab completes commands, flags, choices and files in %s', ([, shell, command, setUp], context) => {
  needTool(context, 'zsh');
  needTool(context, shell);
  const home = folderOf({
    [shell === 'zsh' ? '.zshrc' : 'rc']: `${setUp}\n${START_UP[shell]}\nPS1=ready:\n`,
    script: COMPLETIONS[shell](program),
    'hidden.txt': '',
  });
  const env = { PATH: process.env.PATH, HOME: home, TERM: 'vt100' };
  const args = ['-f', '-c', TYPIST, 'typist', command, ...Object.keys(COMPLETED)];
  const lines = execFileSync('zsh', args, { cwd: home, env, encoding: 'utf8', timeout: 100_000 }).split('\n');
  expect(lines.slice(0, -1)).toEqual(Object.values(COMPLETED));
});
