import { execFileSync, spawnSync } from 'node:child_process';
import { describe, expect, it } from 'vitest';
import { needTool } from '../../tests/support/requirements.ts';
import { buildProgram } from '../program.ts';
import { commandTree } from './command-tree.ts';
import { COMPLETIONS } from './completion.ts';
import { manPage } from './man-page.ts';

const program = await buildProgram();

describe('completion in bash', () => {
  it.for([
    ['tun', ['tune']],
    ['tune sta', ['start', 'status']],
    ['tune start --hosts history --guard', ['--guard-band']],
    ['serve hi', ['history']],
    // These are left to the shell, which offers files.
    ['restore ', ['']],
    ['serve --secrets hi', ['']],
  ])('completes "%s"', ([line, expected], context) => {
    needTool(context, 'bash');
    const call = `COMP_WORDS=(corefleet "$@"); COMP_CWORD=$#; _corefleet; echo "\${COMPREPLY[@]}"`;
    const input = `${COMPLETIONS.bash(program)}\n${call}`;
    expect(
      execFileSync('bash', ['-s', '--', ...line.split(' ')], { input, encoding: 'utf8' })
        .trim()
        .split(' '),
    ).toEqual(expected);
  });
});

it('the manual page has every command and flag, and groff reads it without a warning', (context) => {
  needTool(context, 'groff');
  const args = ['-man', '-Tutf8', '-ww', '-rLL=1000n', '-P-cbou'];
  const { stdout, stderr } = spawnSync('groff', args, { input: manPage(program, 'Notes.'), encoding: 'utf8' });
  expect(stderr).toBe('');
  const text = stdout.replaceAll('\u2212', '-');
  const terms = commandTree(program)
    .slice(1)
    .flatMap(({ path, options }) => [`corefleet ${path.join(' ')}`, ...options.map(({ long }) => long)]);
  expect(terms.filter((term) => term && term !== '--help' && !text.includes(term))).toEqual([]);
});
