import { type Core, CoreId, parseCpuList } from '#libs/contracts';
import type { Host } from '../host/host.ts';
import { listOptional, readOptionalInteger, readOptionalText } from '../host/optional.ts';
import { type CpuIdentity, integerField, isAmd, type Processor } from './cpuinfo.ts';

export const CPU_DIRECTORY = '/sys/devices/system/cpu';
/** A plain CCD has 32 MiB. */
const VCACHE_L3_KIB = 96 * 1024;
/** Zen to Zen 2, whose dies hold two core complexes with an L3 each. */
const TWO_L3S_A_DIE_FAMILY = 0x17;

interface L3 {
  /** The lowest CPU that shares it. */
  readonly id: number;
  readonly sizeKib: number | null;
}

interface LinuxCore {
  readonly coreId: number;
  readonly package: number;
  /** The APIC id, or the CPU number where there is none. */
  readonly order: number;
  readonly cpus: number[];
  readonly l3: L3 | null;
}

/** Null when the file is missing, unreadable or holds no list. */
export async function readCpuList(host: Host, path: string): Promise<number[] | null> {
  const text = await readOptionalText(host, path);
  return text !== null && /^\d[\d,-]*$/.test(text) ? parseCpuList(text) : null;
}

async function readL3(host: Host, cpu: number): Promise<L3 | null> {
  const caches = `${CPU_DIRECTORY}/cpu${cpu}/cache`;
  const indexes = (await listOptional(host, caches)).filter((name) => name.startsWith('index'));
  for (const index of indexes.reverse()) {
    if ((await readOptionalInteger(host, `${caches}/${index}/level`)) !== 3) continue;
    const id = (await readCpuList(host, `${caches}/${index}/shared_cpu_list`))?.[0];
    const size = /^(\d+)K$/.exec((await readOptionalText(host, `${caches}/${index}/size`)) ?? '');
    return id === undefined ? null : { id, sizeKib: size && Number(size[1]) };
  }
  return null;
}

function siblingsInCpuinfo(cpu: number, processors: ReadonlyMap<number, Processor>): number[] {
  const own = processors.get(cpu);
  if (!own?.has('core id')) return [cpu];
  const isSibling = (other: Processor): boolean =>
    ['physical id', 'core id'].every((key) => other.get(key) === own.get(key));
  return [...processors].filter(([, other]) => isSibling(other)).map(([number]) => number);
}

async function readCore(host: Host, cpu: number, processors: ReadonlyMap<number, Processor>): Promise<LinuxCore> {
  const topology = `${CPU_DIRECTORY}/cpu${cpu}/topology`;
  const processor = processors.get(cpu);
  const readId = async (file: string, key: string): Promise<number | null> =>
    (await readOptionalInteger(host, `${topology}/${file}`)) ?? integerField(processor, key);
  return {
    coreId: (await readId('core_id', 'core id')) ?? cpu,
    // The kernel says -1 where firmware names no package.
    package: Math.max((await readId('physical_package_id', 'physical id')) ?? 0, 0),
    order: integerField(processor, 'apicid') ?? cpu,
    cpus:
      (await readCpuList(host, `${topology}/thread_siblings_list`)) ??
      (await readCpuList(host, `${topology}/core_cpus_list`)) ??
      siblingsInCpuinfo(cpu, processors),
    l3: await readL3(host, cpu),
  };
}

/** Linux's ids where they are unique. They repeat in each package, and on some hosts in each die or cluster. */
function uniqueIds(cores: readonly LinuxCore[]): number[] {
  let ids = cores.map((core) => core.coreId);
  if (new Set(ids).size < ids.length) {
    const taken = new Set<number>();
    let shift = 0;
    for (const [index, core] of cores.entries()) {
      const startsPackage = index > 0 && core.package !== cores[index - 1]?.package;
      if (startsPackage || taken.has(core.coreId + shift)) shift = Math.max(...taken) + 1 - Math.min(core.coreId, 0);
      taken.add(core.coreId + shift);
    }
    ids = [...taken];
  }
  // Some firmware reports -1, or a table offset, in place of an id.
  return ids.every((id) => CoreId.safeParse(id).success) ? ids : cores.map((_, index) => index);
}

function ccdNumbers(cores: readonly LinuxCore[], l3sPerCcd: number): number[] {
  const l3sByPackage = new Map<number, (number | undefined)[]>();
  const dies = cores.map((core) => {
    const l3s = l3sByPackage.get(core.package) ?? [];
    l3sByPackage.set(core.package, l3s);
    if (!l3s.includes(core.l3?.id)) l3s.push(core.l3?.id);
    return `${core.package}/${Math.floor(l3s.indexOf(core.l3?.id) / l3sPerCcd)}`;
  });
  const distinct = [...new Set(dies)];
  return dies.map((die) => distinct.indexOf(die));
}

/** The cores that have an online thread, by ascending id. */
export async function readCores(
  host: Host,
  identity: CpuIdentity,
  onlineCpus: readonly number[],
  processors: ReadonlyMap<number, Processor>,
): Promise<Core[]> {
  const unplaced = new Set(onlineCpus);
  const found: LinuxCore[] = [];
  for (const cpu of unplaced) {
    const core = await readCore(host, cpu, processors);
    const cpus = [...new Set([cpu, ...core.cpus])].filter((sibling) => unplaced.delete(sibling));
    found.push({ ...core, cpus });
  }
  found.sort((a, b) => a.package - b.package || a.order - b.order);

  const ids = uniqueIds(found);
  const ccds = ccdNumbers(found, isAmd(identity) && identity.family === TWO_L3S_A_DIE_FAMILY ? 2 : 1);
  const cores = found.map((core, index) => ({
    core: ids[index] ?? index,
    package: core.package,
    ccd: ccds[index] ?? 0,
    cpus: core.cpus,
    vcache: isAmd(identity) && (core.l3?.sizeKib ?? 0) >= VCACHE_L3_KIB,
    slot: null,
  }));
  return cores.sort((a, b) => a.core - b.core);
}
