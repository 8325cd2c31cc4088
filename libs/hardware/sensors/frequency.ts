import type { Gap } from '#libs/contracts';
import type { Host } from '../host/host.ts';
import { readOptionalInteger } from '../host/optional.ts';
import { CPU_DIRECTORY } from '../machine/topology.ts';

export const NO_FREQUENCY: Gap = {
  feature: 'frequency',
  reason: 'The kernel has no cpufreq driver for this CPU, so its clock cannot be read.',
  remedy: 'Enable CPPC or P-states in the BIOS, and load a driver such as amd-pstate. A virtual machine has none.',
};

/** Not from /proc/cpuinfo, which shows a constant where there is no cpufreq driver. */
export async function readFrequencyMhz(host: Host, cpu: number): Promise<number | null> {
  const kilohertz = await readOptionalInteger(host, `${CPU_DIRECTORY}/cpu${cpu}/cpufreq/scaling_cur_freq`);
  return kilohertz === null || kilohertz <= 0 ? null : Math.round(kilohertz / 1000);
}
