import { CorefleetError } from '#libs/contracts';
import {
  type CpuIdentity,
  type Host,
  identityOf,
  orAbsent,
  parseCpuinfo,
  readOptionalInteger,
  readOptionalText,
} from '#libs/hardware';
import { CPU, mapBounded, readNumbers } from '../support.ts';

export interface Cpu {
  readonly cpu: number;
  /** Linux's id, which repeats from package to package. */
  readonly core: number;
  readonly package: number;
}

export interface Processors {
  readonly identity: CpuIdentity;
  /** Those online, ascending. Linux knows no topology for the rest. */
  readonly cpus: readonly Cpu[];
  readonly offline: readonly number[];
}

const NODES = '/sys/devices/system/node';

/** Parsing every line of a large host's cpuinfo would take longer than reading all of its settings. */
function idsIn(cpuinfo: string): Map<number, Partial<Record<string, number>>> {
  const ids = new Map<number, Partial<Record<string, number>>>();
  let current: Partial<Record<string, number>> = {};
  for (const [, key = '', value] of cpuinfo.matchAll(/^(processor|physical id|core id)\s*: *(\d+)\s*$/gm)) {
    if (key === 'processor') {
      current = {};
      ids.set(Number(value), current);
    } else current[key] = Number(value);
  }
  return ids;
}

export async function readProcessors(host: Host): Promise<Processors> {
  const cpuinfo = (await orAbsent(host.files.readText('/proc/cpuinfo'))) ?? '';
  const ids = idsIn(cpuinfo);
  const online = (await readNumbers(host, `${CPU}/online`)) ?? [...ids.keys()];
  if (online.length === 0) {
    const remedy = 'corefleet needs Linux with /proc and /sys mounted, and a root folder must hold both.';
    throw new CorefleetError('unavailable', 'host_unreadable', `Neither /sys nor /proc lists a CPU. ${remedy}`);
  }
  // arm64 has these ids in sysfs alone, and a recording in cpuinfo alone.
  const idOf = async (cpu: number, key: string, file: string): Promise<number | null> =>
    ids.get(cpu)?.[key] ?? readOptionalInteger(host, `${CPU}/cpu${cpu}/topology/${file}`);
  const cpus = await mapBounded(online, async (cpu) => ({
    cpu,
    core: (await idOf(cpu, 'core id', 'core_id')) ?? cpu,
    package: Math.max((await idOf(cpu, 'physical id', 'physical_package_id')) ?? 0, 0),
  }));
  const isOnline = new Set(online);
  const offline = ((await readNumbers(host, `${CPU}/present`)) ?? []).filter((cpu) => !isOnline.has(cpu));
  const [first] = parseCpuinfo(cpuinfo.split(/\n\s*\n/, 1)[0] ?? '').values();
  return { identity: identityOf(first), cpus, offline };
}

/** By CPU. A module is the cores that share an L2 cache. */
export async function readModules(host: Host, cpus: readonly Cpu[]): Promise<Map<number, number>> {
  const moduleOf = async ({ cpu, core }: Cpu): Promise<[number, number]> => [
    cpu,
    (await readOptionalInteger(host, `${CPU}/cpu${cpu}/cache/index2/id`)) ?? core,
  ];
  return new Map(await mapBounded(cpus, moduleOf));
}

/** By CPU. A kernel without NUMA has node 0 alone. */
export async function readNodes(host: Host, cpus: readonly Cpu[]): Promise<Map<number, number>> {
  const nodes = new Map(cpus.map(({ cpu }) => [cpu, 0]));
  for (const node of (await readNumbers(host, `${NODES}/online`)) ?? []) {
    for (const cpu of (await readNumbers(host, `${NODES}/node${node}/cpulist`)) ?? []) {
      if (nodes.has(cpu)) nodes.set(cpu, node);
    }
  }
  return nodes;
}

/** Online CPUs by kind of core. Empty unless the processor is hybrid. */
export async function readCoreKinds(host: Host, cpus: readonly Cpu[]): Promise<Map<string, number[]>> {
  const listed = async (pmu: string): Promise<number[] | undefined> =>
    (await readNumbers(host, `/sys/devices/${pmu}/cpus`))?.filter((number) => cpus.some(({ cpu }) => cpu === number));
  const [big, small] = [await listed('cpu_core'), await listed('cpu_atom')];
  if (!big || !small) return new Map();
  // Older kernels list the low-power cores with the other small ones. They alone have no L3 cache.
  const hasL3 = await mapBounded(small, (cpu) => readOptionalText(host, `${CPU}/cpu${cpu}/cache/index3/id`));
  const knowsL3 = (await readOptionalText(host, `${CPU}/cpu${big[0]}/cache/index3/id`)) !== null;
  const lowPower = (await listed('cpu_lowpower')) ?? small.filter((_, index) => knowsL3 && hasL3[index] === null);
  const kinds = { 'P-core': big, 'E-core': small.filter((cpu) => !lowPower.includes(cpu)), 'LPE-core': lowPower };
  return new Map(Object.entries(kinds).filter(([, members]) => members.length > 0));
}
