import { type CpuModel, coresOf, slowerMhzOf } from '../fleet/cpu-models.ts';
import { stepsOfClock } from '../machine/power-model.ts';
import type { Random } from '../random.ts';
import type { Workload } from './situation.ts';

/*
 * A chip whose cores share one voltage rail. Every voltage here is in Curve Optimizer steps, counted from what a typical
 * core asks for at offset 0. docs/emulator.md gives the evidence for these figures.
 */

/** `waking` is a core that leaves idle. */
type Strain = Workload | 'waking';

export interface RailCore {
  readonly core: number;
  readonly ccd: number;
  /** What it asks of the rail at offset 0, beyond what its clock takes. */
  readonly request: number;
  /** A cache die runs slower, so its cores ask for this much less, and need this much less. */
  readonly clockRelief: number;
  /** The voltage at which, loaded alone, it fails every five minutes. */
  readonly needs: Readonly<Record<Strain, number>>;
  readonly secondThreadSteps: number;
}

export interface RailSilicon {
  readonly kind: 'rail';
  readonly freezeShare: number;
  readonly cores: readonly RailCore[];
  /** By die. `droop` is the voltage that its cores lose when all of them are busy. */
  readonly dies: readonly { readonly size: number; readonly droop: number }[];
}

export const SERVICE_HEAT_STEPS = 1;

const DEVIATION = { chip: 3.5, die: 2.5, core: 2.5, strain: 1.5, request: 3.5 };
const SECOND_DIE_REQUEST = { mean: 10, deviation: 5 };
const DROOP = { min: 2, max: 9 };
const SECOND_THREAD = { min: 0, max: 2 };
/** Now and then a core has a slow circuit that only one kind of work uses. */
const SLOW_PATH = { share: 0.02, min: 3, max: 8 };
const GENTLE_STEPS_BELOW_INTEGER = 4;
/** What the factory leaves between a core's request and the most that it can ever need. */
const STOCK_MARGIN_STEPS = 16;

function between({ min, max }: { min: number; max: number }, random: Random): number {
  return min + (max - min) * random.next();
}

function drawNeeds(hardest: number, random: Random): Record<Strain, number> {
  const easierBy = (steps: number): number =>
    random.normal(hardest - steps, DEVIATION.strain) +
    (random.next() < SLOW_PATH.share ? between(SLOW_PATH, random) : 0);
  const integer = easierBy(6);
  return {
    'avx512-cache': easierBy(0),
    'avx512-memory': easierBy(2),
    transform: easierBy(2),
    'avx2-cache': easierBy(3),
    'avx2-memory': easierBy(4),
    batch: easierBy(4),
    serving: easierBy(5),
    'sse-cache': easierBy(5),
    'sse-memory': easierBy(5),
    waking: easierBy(5),
    integer,
    gentle: integer - GENTLE_STEPS_BELOW_INTEGER,
  };
}

export function drawRailSilicon(model: CpuModel, freezeShare: number, random: Random): RailSilicon {
  const chipNeed = random.normal(model.meanEdge, DEVIATION.chip);
  const dieGap = model.dies.length === 2 ? random.normal(SECOND_DIE_REQUEST.mean, SECOND_DIE_REQUEST.deviation) : 0;
  const dies = model.dies.map(({ liveSlots }) => ({ size: liveSlots.length, droop: between(DROOP, random) }));
  const cores = dies.flatMap(({ droop }, die) => {
    const dieNeed = random.normal(chipNeed, DEVIATION.die);
    return coresOf(model)
      .filter(({ ccd }) => ccd === die)
      .map((one): RailCore => {
        const needs = drawNeeds(random.normal(dieNeed, DEVIATION.core), random);
        const secondThreadSteps = between(SECOND_THREAD, random);
        const mostNeeded = Math.max(...Object.values(needs)) + droop + secondThreadSteps + SERVICE_HEAT_STEPS;
        const drawnRequest = random.normal(die === 0 ? -dieGap / 2 : dieGap / 2, DEVIATION.request);
        const request = Math.max(drawnRequest, mostNeeded + STOCK_MARGIN_STEPS);
        const clockRelief = stepsOfClock(slowerMhzOf(model, one));
        return { core: one.core, ccd: die, request, clockRelief, needs, secondThreadSteps };
      });
  });
  return { kind: 'rail', freezeShare, cores, dies };
}

export function withHigherNeeds(silicon: RailSilicon, stepsOf: (core: number) => number): RailSilicon {
  const cores = silicon.cores.map((one) => {
    const needs = { ...one.needs };
    for (const strain of Object.keys(needs) as Strain[]) needs[strain] += stepsOf(one.core);
    return { ...one, needs };
  });
  return { ...silicon, cores };
}
