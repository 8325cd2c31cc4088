import { readdir } from 'node:fs/promises';
import { parseCpuList } from '#libs/contracts';
import { errnoOf } from '../errno.ts';
import type { Thread } from '../host.ts';
import { readText } from './read-text.ts';

/** USER_HZ, which is part of the kernel's ABI and does not follow its tick rate. */
const TICKS_PER_SECOND = 100;
const GONE_OR_HIDDEN = new Set(['ENOENT', 'ESRCH', 'EACCES', 'EPERM']);

/** Any other failure, such as running out of descriptors, must not read as "no such process". */
async function unlessGone<Value>(attempt: Promise<Value>): Promise<Value | null> {
  try {
    return await attempt;
  } catch (error) {
    if (GONE_OR_HIDDEN.has(errnoOf(error) ?? '')) return null;
    throw error;
  }
}

async function listIds(directory: string): Promise<number[]> {
  return ((await unlessGone(readdir(directory))) ?? []).map(Number).filter(Number.isInteger);
}

/** Gives fields by their numbers in proc(5). Field 2, the name, may itself hold spaces and brackets. */
async function readStat(directory: string): Promise<((field: number) => string | undefined) | null> {
  const text = await unlessGone(readText(`${directory}/stat`, 'latin1'));
  if (!text) return null;
  const fields = text.slice(text.lastIndexOf(')') + 2).split(' ');
  return (field) => fields[field - 3];
}

async function readThread(pid: number, tid: number): Promise<Thread | null> {
  const directory = `/proc/${pid}/task/${tid}`;
  const stat = await readStat(directory);
  const status = await unlessGone(readText(`${directory}/status`, 'latin1'));
  const allowed = /^Cpus_allowed_list:(.*)$/m.exec(status ?? '')?.[1];
  if (stat === null || allowed === undefined || stat(3) === 'Z' || stat(3) === 'X') return null;
  const cpuSeconds = (Number(stat(14)) + Number(stat(15))) / TICKS_PER_SECOND;
  return { pid, tid, cpuSeconds, lastCpu: Number(stat(39)), allowedCpus: parseCpuList(allowed) };
}

/**
 * Finds a process group's threads. Nothing can join a group from another session, so a process that was once outside
 * is never opened again: a scan costs one listing of /proc, plus the group and the newcomers.
 */
export class GroupScanner {
  private constructor(private outsiders: ReadonlySet<number>) {}

  static async beforeSpawn(): Promise<GroupScanner> {
    return new GroupScanner(new Set(await listIds('/proc')));
  }

  async threads(group: number): Promise<Thread[]> {
    // Rebuilt at each scan, so that a pid is forgotten before the kernel can hand it out again.
    const outsiders = new Set<number>();
    const threads: Thread[] = [];
    for (const pid of await listIds('/proc')) {
      if (pid !== group && this.outsiders.has(pid)) {
        outsiders.add(pid);
        continue;
      }
      const stat = await readStat(`/proc/${pid}`);
      if (stat === null) continue;
      if (Number(stat(6)) !== group) outsiders.add(pid);
      if (Number(stat(5)) !== group) continue;
      for (const tid of await listIds(`/proc/${pid}/task`)) {
        const thread = await readThread(pid, tid);
        if (thread !== null) threads.push(thread);
      }
    }
    this.outsiders = outsiders;
    return threads;
  }
}
