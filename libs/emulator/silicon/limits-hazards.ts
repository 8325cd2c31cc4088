import type { Chip, Hazard } from './chip.ts';
import { diesOf, kindOf, type LimitsSilicon } from './limits.ts';
import type { Situation } from './situation.ts';

const IDLE_RATE_SHARE = 0.01;
const DIE_CRASH_CHANCE = 0.7;

export function limitsHazards(chip: Chip<LimitsSilicon>, { offsets, loaded }: Situation): Hazard[] {
  const { growth, firstFailureSeconds } = chip.silicon;
  const hazards: Hazard[] = [];
  const add = (cores: number[], past: number, crashChance: number, share = 1): void => {
    if (past >= 1)
      hazards.push({ cores, crashChance, perSecond: (share * growth ** (past - 1)) / firstFailureSeconds });
  };
  for (const die of diesOf(chip, offsets)) {
    for (const { core, offset, limits } of die.cores) {
      const work = loaded.get(core);
      const load = work && kindOf(work);
      const past = limits[load ?? 'transient'] - offset;
      if (load === undefined) add([core], past, 1, IDLE_RATE_SHARE);
      // Only a core that is loaded alone boosts high enough to meet its own limits.
      else if (loaded.size === 1) add([core], past, (load === 'transient' ? 0.3 : 0.02) + 0.04 * (past - 1));
    }
    const busy = die.cores.filter(({ core }) => loaded.has(core));
    if (busy.length < 2) continue;
    // The cores share one voltage, and the shallowest offset sets it.
    const past = die.limitWith(busy.length) - Math.max(...busy.map(({ offset }) => offset));
    const busyIds = busy.map(({ core }) => core);
    add(busyIds, past, DIE_CRASH_CHANCE);
  }
  return hazards;
}
