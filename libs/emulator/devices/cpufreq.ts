import { CPU_DIRECTORY } from './cpu-topology.ts';
import { type Device, logicalCpus } from './device.ts';

const MIN_KHZ = 550_000;

export const cpufreq: Device = (tree, board) => {
  const maxKhz = board.spec.model.clocks.boostMhz * 1000;
  tree.addValues(`${CPU_DIRECTORY}/cpufreq`, { boost: 1 });
  for (const { cpu } of logicalCpus(board)) {
    const policy = `${CPU_DIRECTORY}/cpufreq/policy${cpu}`;
    tree.addLink(`${CPU_DIRECTORY}/cpu${cpu}/cpufreq`, policy);
    tree.addValues(policy, {
      scaling_driver: 'amd-pstate-epp',
      scaling_governor: 'powersave',
      scaling_cur_freq: () => board.activity.mhz(cpu) * 1000,
      scaling_min_freq: MIN_KHZ,
      scaling_max_freq: maxKhz,
      cpuinfo_min_freq: MIN_KHZ,
      cpuinfo_max_freq: maxKhz,
    });
  }
};
