import type { Offsets } from '#libs/contracts';
import type { Chip, Hazard } from './chip.ts';
import type { RailSilicon } from './rail.ts';
import { effortOf, type Situation } from './situation.ts';

const SECONDS_TO_FAIL_AT_NEED = 300;
const LOG_GROWTH_PER_STEP = Math.log(1.8);
/** With voltage to spare, each further step helps more than the one before. */
const TAIL_CURVATURE = 0.03;
/** An idle core wakes this often, beside one under a stop-and-go load. */
const IDLE_WAKING_SHARE = 0.01;
/** A busy second die lowers the clocks of both. */
const OTHER_DIE_RELIEF_STEPS = 2;
const CRASH_CHANCE = { idle: 1, heavyAlone: 0.5, otherwise: 0.9 };

/** What some work asks of one core, whatever the offsets. */
export interface Demand {
  /** Null for a core that idles. */
  readonly need: number | null;
  readonly wakingNeed: number;
  readonly wakingShare: number;
}

/** One for each core, in the silicon's order. */
export function demandsOf({ cores, dies }: RailSilicon, loaded: Situation['loaded'], heatSteps = 0): Demand[] {
  const droops = dies.map(({ size, droop }, die) => {
    const busy = cores.filter(({ core, ccd }) => ccd === die && loaded.has(core)).length;
    const relief = (OTHER_DIE_RELIEF_STEPS * (loaded.size - busy)) / size;
    return busy < 2 ? 0 : Math.max(0, (droop * (busy - 1)) / (size - 1) - relief);
  });
  return cores.map(({ core, ccd, needs, clockRelief, secondThreadSteps }) => {
    const work = loaded.get(core);
    const wakingNeed = needs.waking + heatSteps - clockRelief;
    if (!work) return { need: null, wakingNeed, wakingShare: IDLE_WAKING_SHARE };
    const added = (droops[ccd] ?? 0) + (work.bothThreads ? secondThreadSteps : 0) + heatSteps - clockRelief;
    return { need: needs[work.workload] + added, wakingNeed, wakingShare: work.stopAndGo ? 1 : 0 };
  });
}

/** What each core asks of the rail under load, in the silicon's order. */
export function requestsOf({ silicon, baseline }: Chip<RailSilicon>, offsets: Offsets): number[] {
  return silicon.cores.map(
    ({ core, request, clockRelief }) => request - clockRelief + (offsets[core] ?? baseline[core] ?? 0),
  );
}

/** The highest request of a busy core. */
export function railOf(demands: readonly Demand[], requests: readonly number[]): number {
  return requests.reduce(
    (rail, request, index) => (request > rail && demands[index]?.need !== null ? request : rail),
    -Infinity,
  );
}

function rateWith(spareSteps: number): number {
  const bend = spareSteps > 0 ? TAIL_CURVATURE * spareSteps * spareSteps : 0;
  return Math.exp(-LOG_GROWTH_PER_STEP * spareSteps - bend) / SECONDS_TO_FAIL_AT_NEED;
}

/** A core that wakes raises the rail to its own request, if that is higher. */
export function failuresPerSecond({ need, wakingNeed, wakingShare }: Demand, request: number, rail: number): number {
  const working = need === null ? 0 : rateWith(rail - need);
  return wakingShare === 0 ? working : working + wakingShare * rateWith(Math.max(rail, request) - wakingNeed);
}

export function railHazards(chip: Chip<RailSilicon>, { offsets, loaded }: Situation): Hazard[] {
  const demands = demandsOf(chip.silicon, loaded);
  const requests = requestsOf(chip, offsets);
  const rail = railOf(demands, requests);
  return chip.silicon.cores.map(({ core }, index) => {
    const work = loaded.get(core);
    const isHeavyAlone = work && loaded.size === 1 && effortOf(work.workload) === 'heavy';
    return {
      cores: [core],
      perSecond: failuresPerSecond(demands[index] as Demand, requests[index] as number, rail),
      crashChance: CRASH_CHANCE[work ? (isHeavyAlone ? 'heavyAlone' : 'otherwise') : 'idle'],
    };
  });
}
