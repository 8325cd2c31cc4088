import { posix } from 'node:path';
import { type Host, readOptionalText } from '#libs/hardware';
import { inconclusive, type Setback, setupError } from './setback.ts';

const MEGABYTE = 2 ** 20;
/** With less, a core would test its cache. */
const MIN_MEGABYTES_A_CORE = 32;

const CGROUP_FORMS = [
  { entry: /^0::(\/.*)$/m, root: '/sys/fs/cgroup', limit: 'memory.max', usage: 'memory.current' },
  {
    entry: /^\d+:memory:(\/.*)$/m,
    root: '/sys/fs/cgroup/memory',
    limit: 'memory.limit_in_bytes',
    usage: 'memory.usage_in_bytes',
  },
];

function withAncestors(path: string): string[] {
  return path === '/' ? [path] : [path, ...withAncestors(posix.dirname(path))];
}

/** /proc/meminfo speaks of the whole machine, even in a container or a service that has a limit. */
async function cgroupRoomBytes(host: Host): Promise<number> {
  const entries = (await readOptionalText(host, '/proc/self/cgroup')) ?? '';
  let roomBytes = Infinity;
  for (const { entry, root, limit, usage } of CGROUP_FORMS) {
    for (const group of withAncestors(entry.exec(entries)?.[1] ?? '/')) {
      const read = (name: string): Promise<string | null> => readOptionalText(host, posix.join(root, group, name));
      const limitBytes = Number.parseInt((await read(limit)) ?? '', 10);
      if (!Number.isNaN(limitBytes)) roomBytes = Math.min(roomBytes, limitBytes - Number(await read(usage)));
    }
  }
  return Math.max(0, roomBytes);
}

/** How many megabytes each core of a memory test takes. Sized against anything more, it would be OOM-killed. */
export async function sizeMemoryTest(host: Host, percent: number, coreCount: number): Promise<number | Setback> {
  const kibibytes = /^MemAvailable:\s+(\d+) kB/m.exec((await readOptionalText(host, '/proc/meminfo')) ?? '')?.[1];
  if (kibibytes === undefined) {
    return setupError('refused', 'The available memory is not known. Check that /proc/meminfo can be read.');
  }
  const available = Math.floor(Math.min(Number(kibibytes) * 1024, await cgroupRoomBytes(host)) / MEGABYTE);
  const each = Math.floor((available * percent) / 100 / coreCount);
  if (each >= MIN_MEGABYTES_A_CORE) return each;
  const lack = `${percent}% of the ${available} MB available is under ${MIN_MEGABYTES_A_CORE} MB a core`;
  return inconclusive('out-of-memory', `${lack}. Free some memory, raise the share or use fewer cores.`);
}
