import { formatCpuList } from '#libs/contracts';
import { type Device, logicalCpus } from './device.ts';

export const CPU_DIRECTORY = '/sys/devices/system/cpu';

export const cpuTopology: Device = (tree, board) => {
  const cpus = logicalCpus(board);
  const all = formatCpuList(cpus.map(({ cpu }) => cpu));
  tree.addValues(CPU_DIRECTORY, { online: all, present: all, possible: all, offline: '', 'smt/active': 1 });
  tree.addValues('/sys/devices/system/node', { online: 0, 'node0/cpulist': all });
  for (const { cpu, core } of cpus) {
    const directory = `${CPU_DIRECTORY}/cpu${cpu}`;
    const siblings = formatCpuList(core.cpus);
    const die = formatCpuList(board.cores.filter(({ ccd }) => ccd === core.ccd).flatMap((other) => other.cpus));
    // The boot CPU cannot go offline, and so has no such file.
    if (cpu !== 0) tree.addValues(directory, { online: 1 });
    tree.addValues(`${directory}/topology`, {
      core_id: core.core,
      die_id: 0,
      physical_package_id: core.package,
      thread_siblings_list: siblings,
      core_cpus_list: siblings,
      package_cpus_list: all,
    });
    tree.addValues(`${directory}/cache/index3`, {
      id: core.ccd,
      level: 3,
      type: 'Unified',
      size: core.vcache ? '98304K' : '32768K',
      shared_cpu_list: die,
    });
  }
};
