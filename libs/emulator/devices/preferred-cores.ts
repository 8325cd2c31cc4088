import { createRandom } from '../random.ts';
import { CPU_DIRECTORY } from './cpu-topology.ts';
import type { Device } from './device.ts';

const LOWEST_RANKING = 166;
const STEP = 5;

/** Drawn apart from the silicon: nothing ties a core's ranking to the offset that it takes. */
export const preferredCores: Device = (tree, { spec, cores }) => {
  const random = createRandom(spec.seed, 'ranking');
  const worstFirst = cores.map(({ cpus }) => ({ cpus, lot: random.integer(0, 1e6) })).sort((a, b) => a.lot - b.lot);
  for (const [place, { cpus }] of worstFirst.entries()) {
    // The best two tie, as they commonly do.
    const ranking = LOWEST_RANKING + STEP * Math.min(place, cores.length - 2);
    for (const cpu of cpus) {
      tree.addValues(CPU_DIRECTORY, {
        [`cpufreq/policy${cpu}/amd_pstate_prefcore_ranking`]: ranking,
        [`cpufreq/policy${cpu}/amd_pstate_hw_prefcore`]: 'enabled',
        [`cpu${cpu}/acpi_cppc/highest_perf`]: ranking,
      });
    }
  }
};
