import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { BIN, startProgram, tempFile } from './cli.ts';
import { need, needShared, shared } from './requirements.ts';

export function needSmuBench(context: Parameters<typeof need>[0]) {
  needShared(context);
  const hasFuse = existsSync('/dev/fuse') && spawnSync('/usr/bin/python3', ['-c', 'import fusepy']).status === 0;
  need(context, hasFuse && process.getuid?.() === 0, 'root, /dev/fuse and python3-fusepy');
}

/** Runs commands in turn against one chip, served as real files. It gives each one's JSON and the SMU's last state. */
export async function onSmuBench(chip: string | object, ...lines: string[]) {
  const chipFile = typeof chip === 'string' ? shared('tools/chips', chip) : tempFile('chip.json', chip);
  const script = lines.map((line) => `"$0" "$1" ${line} --root "$2" --json`).join(' && ');
  const args = [shared('tools/smu-bench'), chipFile, '--', 'sh', '-c', script, process.execPath, BIN, '{root}'];
  const { code, stdout, stderr } = await startProgram('/usr/bin/python3', args).finished;
  const answers = stdout
    .split(/^(?=\{)/m)
    .filter(Boolean)
    .map((text) => JSON.parse(text).hosts[0]);
  return { code, stderr, answers, smu: JSON.parse(stderr.trim().split('\n').at(-1) ?? '') };
}
