import { policyOf } from '../settings/cpufreq.ts';
import { CPU_DIRECTORY } from './cpu-topology.ts';
import { type Device, logicalCpus } from './device.ts';

/** The policies themselves are settings. */
export const cpufreq: Device = (tree, board) => {
  for (const { cpu } of logicalCpus(board)) tree.addLink(`${CPU_DIRECTORY}/cpu${cpu}/cpufreq`, policyOf(cpu));
};
