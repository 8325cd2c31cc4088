import { type Core, formatCpuList } from '#libs/contracts';
import { type Device, logicalCpus } from './device.ts';

export const CPU_DIRECTORY = '/sys/devices/system/cpu';

export const cpuTopology: Device = (tree, board) => {
  const cpus = logicalCpus(board);
  // Up to Zen 2, a die holds two complexes of four slots, with an L3 each.
  const l3Of = ({ ccd, slot }: Core): number =>
    board.spec.model.cpuid.family === 0x17 ? 2 * ccd + ((slot ?? 0) >> 2) : ccd;
  const onlineOf = (list: readonly number[]): string =>
    formatCpuList(list.filter((cpu) => board.settings.isOnline(cpu)));
  const all = formatCpuList(cpus.map(({ cpu }) => cpu));
  tree.addValues(CPU_DIRECTORY, { 'smt/active': 1 });
  tree.addValues('/sys/devices/system/node', { online: 0, 'node0/cpulist': all });
  for (const { cpu, core } of cpus) {
    const directory = `${CPU_DIRECTORY}/cpu${cpu}`;
    const siblings = onlineOf(core.cpus);
    const l3 = l3Of(core);
    const sharers = onlineOf(board.cores.filter((other) => l3Of(other) === l3).flatMap((other) => other.cpus));
    tree.addValues(`${directory}/topology`, {
      core_id: core.core,
      die_id: 0,
      physical_package_id: core.package,
      thread_siblings_list: siblings,
      core_cpus_list: siblings,
      package_cpus_list: all,
    });
    tree.addValues(`${directory}/cache/index3`, {
      id: l3,
      level: 3,
      type: 'Unified',
      size: `${(core.vcache ? 96 : board.spec.model.l3Mib) * 1024}K`,
      shared_cpu_list: sharers,
    });
  }
};
