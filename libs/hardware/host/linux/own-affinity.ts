import { execFile } from 'node:child_process';
import { readFile } from 'node:fs/promises';
import { promisify } from 'node:util';
import { formatCpuList, parseCpuList } from '#libs/contracts';
import { requireUtility } from './programs.ts';

/** As they were at the first call, so that an operator's own confinement of the agent is kept. */
let givenCpus: Promise<number[]> | undefined;
let currentList: string | null = null;

async function readAllowedCpus(): Promise<number[]> {
  return parseCpuList(/^Cpus_allowed_list:(.*)$/m.exec(await readFile('/proc/self/status', 'utf8'))?.[1] ?? '');
}

export async function keepOff(cpus: readonly number[]): Promise<void> {
  givenCpus ??= readAllowedCpus();
  const given = await givenCpus;
  const others = given.filter((cpu) => !cpus.includes(cpu));
  const list = formatCpuList(others.length > 0 ? others : given);
  if (list === currentList) return;
  currentList = null;
  await promisify(execFile)(await requireUtility('taskset'), [
    '--all-tasks',
    '--pid',
    '--cpu-list',
    list,
    String(process.pid),
  ]);
  currentList = list;
}
