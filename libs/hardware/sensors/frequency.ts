import type { Gap } from '#libs/contracts';
import type { Host } from '../host/host.ts';
import { readOptionalInteger, readOptionalText } from '../host/optional.ts';
import { CPU_DIRECTORY } from '../machine/topology.ts';

export const NO_FREQUENCY: Gap = {
  feature: 'frequency',
  reason: 'The kernel has no cpufreq driver for this CPU, so its clock cannot be read.',
  remedy: 'Enable CPPC or P-states in the BIOS, and load a driver such as amd-pstate. A virtual machine has none.',
};

async function readMhz(host: Host, cpu: number, file: string): Promise<number | null> {
  const kilohertz = await readOptionalInteger(host, `${CPU_DIRECTORY}/cpu${cpu}/cpufreq/${file}`);
  return kilohertz === null || kilohertz <= 0 ? null : Math.round(kilohertz / 1000);
}

/** Not from /proc/cpuinfo, which shows a constant where there is no cpufreq driver. */
export function readFrequencyMhz(host: Host, cpu: number): Promise<number | null> {
  return readMhz(host, cpu, 'scaling_cur_freq');
}

/** Gives a reader of a CPU's boost ceiling. */
export async function openCeiling(host: Host, probeCpu: number): Promise<(cpu: number) => Promise<number | null>> {
  const table = await readOptionalText(host, `${CPU_DIRECTORY}/cpu${probeCpu}/cpufreq/scaling_available_frequencies`);
  const topMhz = table ? Math.round(Math.max(...table.split(/\s+/).map(Number)) / 1000) : null;
  return async (cpu) => {
    const limitMhz = await readMhz(host, cpu, 'scaling_max_freq');
    if (topMhz === null || limitMhz === null || limitMhz < topMhz) return limitMhz;
    if ((await readOptionalInteger(host, `${CPU_DIRECTORY}/cpufreq/boost`)) !== 1) return limitMhz;
    // acpi-cpufreq's table stops at the base clock, and its top entry means "boost from here".
    const boostMhz = await readMhz(host, cpu, 'cpuinfo_max_freq');
    return boostMhz !== null && boostMhz > topMhz ? boostMhz : null;
  };
}
