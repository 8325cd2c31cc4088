import { type Core, formatCpuList } from '#libs/contracts';
import { clusterOf } from '../fleet/cpu-models.ts';
import { packagesOf } from '../fleet/platforms.ts';
import { apicIdOf } from '../machine/kernel-messages.ts';
import { CPU_DIRECTORY } from './cpu-topology.ts';
import { type Board, type Device, logicalCpus } from './device.ts';

const INTEL_FLAGS =
  'fpu tsc msr mce apic mca sse sse2 ht lm constant_tsc nonstop_tsc aperfmperf pni est ssse3 fma sse4_1 sse4_2 avx ' +
  'epb bmi1 avx2 bmi2 hwp hwp_notify hwp_act_window hwp_epp';
const AVX512_FLAGS = 'avx512f avx512dq avx512cd avx512bw avx512vl';

/** Ids start again in each package. */
function coreIdOf({ cores }: Board, core: Core): number {
  return core.core - (cores.find((other) => other.package === core.package)?.core ?? 0);
}

function intelLines(board: Board, cpu: number, core: Core): string[] {
  const { model } = board.spec;
  return [
    'vendor_id\t: GenuineIntel',
    `cpu family\t: ${model.cpuid.family}`,
    `model\t\t: ${model.cpuid.model}`,
    `model name\t: ${model.brand}`,
    `stepping\t: ${model.stepping}`,
    `microcode\t: ${model.microcode}`,
    `physical id\t: ${core.package}`,
    `core id\t\t: ${coreIdOf(board, core)}`,
    `apicid\t\t: ${apicIdOf(core, cpu)}`,
    `flags\t\t: ${INTEL_FLAGS}${model.avx512 ? ` ${AVX512_FLAGS}` : ''}`,
    `bogomips\t: ${(2 * model.clocks.baseMhz).toFixed(2)}`,
  ];
}

/** A Neoverse V2. arm64 gives no name here, and no topology. */
const GRACE_LINES = [
  'BogoMIPS\t: 2000.00',
  'Features\t: fp asimd aes sha2 crc32 atomics sve sve2 i8mm bf16',
  'CPU implementer\t: 0x41',
  'CPU architecture: 8',
  'CPU variant\t: 0x0',
  'CPU part\t: 0xd4f',
  'CPU revision\t: 0',
];

/** cpuinfo and the topology of a host that is no Ryzen. Linux sees one die in each package, and a node for each. */
export const platformCpus: Device = (tree, board) => {
  const { model } = board.spec;
  if (!model.platform) return;
  const cpus = logicalCpus(board);
  const listOf = (isMember: (core: Core) => boolean): string =>
    formatCpuList(cpus.filter(({ core }) => isMember(core)).map(({ cpu }) => cpu));
  const linesOf = model.platform.vendor === 'intel' ? intelLines : (): string[] => GRACE_LINES;
  tree.add('/proc/cpuinfo', {
    read: () =>
      cpus.map(({ cpu, core }) => `processor\t: ${cpu}\n${linesOf(board, cpu, core).join('\n')}\n\n`).join(''),
  });
  const packages = packagesOf(model.platform);
  tree.addValues('/sys/devices/system/node', { online: formatCpuList(packages) });
  for (const id of packages) {
    tree.addValues(`/sys/devices/system/node/node${id}`, { cpulist: listOf((core) => core.package === id) });
  }
  for (const { kind } of model.platform.clusters) {
    if (kind)
      tree.addValues(`/sys/devices/cpu_${kind}`, { cpus: listOf((core) => clusterOf(model, core)?.kind === kind) });
  }
  // A cluster of E-cores shares one L2 cache.
  const moduleOf = (core: Core): number =>
    board.cores.findIndex((other) =>
      clusterOf(model, core)?.kind === 'atom' ? other.ccd === core.ccd : other === core,
    );
  for (const { cpu, core } of cpus) {
    const inPackage = listOf((other) => other.package === core.package);
    tree.addValues(`${CPU_DIRECTORY}/cpu${cpu}`, {
      'topology/core_id': coreIdOf(board, core),
      'topology/physical_package_id': core.package,
      'topology/die_id': 0,
      'topology/thread_siblings_list': listOf((other) => other === core),
      'topology/package_cpus_list': inPackage,
      'cache/index2/id': moduleOf(core),
      'cache/index2/level': 2,
      'cache/index2/shared_cpu_list': listOf((other) => moduleOf(other) === moduleOf(core)),
      'cache/index3/id': core.package,
      'cache/index3/level': 3,
      'cache/index3/size': `${model.l3Mib * 1024}K`,
      'cache/index3/shared_cpu_list': inPackage,
    });
  }
};
