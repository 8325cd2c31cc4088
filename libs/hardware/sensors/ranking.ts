import type { Core, Gap } from '#libs/contracts';
import type { Host } from '../host/host.ts';
import { readOptionalInteger } from '../host/optional.ts';
import { CPU_DIRECTORY } from '../machine/topology.ts';

/** Best first. `amd_pstate_highest_perf` looks like a third, but is a constant. */
const RANKING_FILES = ['cpufreq/amd_pstate_prefcore_ranking', 'acpi_cppc/highest_perf'];

export const NO_RANKING: Gap = {
  feature: 'preferred-cores',
  reason: 'The firmware does not rank the cores.',
  remedy: 'Enable CPPC and CPPC Preferred Cores in the BIOS, if it has them.',
};

/** By core; empty where all are equal. Firmware may change it at any time. */
export async function readRanking(host: Host, cores: readonly Core[]): Promise<Map<number, number>> {
  for (const file of RANKING_FILES) {
    const ranking = new Map<number, number>();
    for (const { core, cpus } of cores) {
      const figure = await readOptionalInteger(host, `${CPU_DIRECTORY}/cpu${cpus[0]}/${file}`);
      if (figure !== null && figure > 0) ranking.set(core, figure);
    }
    if (new Set(ranking.values()).size > 1) return ranking;
  }
  return new Map();
}
