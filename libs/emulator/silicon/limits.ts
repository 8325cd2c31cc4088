import assert from 'node:assert/strict';
import * as z from 'zod';
import { fields, integerBetween, numberBetween, type Offsets } from '#libs/contracts';
import { type CpuModel, coresOf } from '../fleet/cpu-models.ts';
import type { Random } from '../random.ts';
import type { Chip } from './chip.ts';
import { type CoreWork, effortOf } from './situation.ts';

export type LoadKind = 'light' | 'heavy' | 'transient';

export const kindOf = ({ workload, stopAndGo }: CoreWork): LoadKind => (stopAndGo ? 'transient' : effortOf(workload));

/** For each kind of load, the deepest offset that never fails. */
export type CoreLimits = Readonly<Record<LoadKind, number>>;

/** A chip with hard limits, short of which it never fails. */
export interface LimitsSilicon {
  readonly kind: 'limits';
  /** How many times faster failures come for each further step past a limit. */
  readonly growth: number;
  /** The mean time to failure one step past a limit. */
  readonly firstFailureSeconds: number;
  readonly reliefPerIdleCore: number;
  readonly freezeShare: number;
  /** One a die, with all its cores loaded. */
  readonly dieLimits: readonly number[];
  /** By ascending core id. */
  readonly cores: readonly CoreLimits[];
}

const Limit = integerBetween(-100, 60);

/** What a fleet file says about a chip. The rest is drawn. */
export const GivenSilicon = fields({
  growth: numberBetween(1, 100),
  firstFailureSeconds: numberBetween(0.001, 1e9),
  reliefPerIdleCore: numberBetween(0, 60),
  freezeShare: numberBetween(0, 1),
  dieLimits: z.array(Limit),
  cores: z.array(fields({ light: Limit, heavy: Limit, transient: Limit }).partial()),
}).partial();
export type GivenSilicon = z.infer<typeof GivenSilicon>;

export function drawLimitsSilicon(model: CpuModel, given: GivenSilicon, random: Random): LimitsSilicon {
  const cores: CoreLimits[] = [];
  const dieLimits = model.dies.map(({ liveSlots }) => {
    const centre = random.normal(model.meanLimit, 5);
    const drawn = liveSlots.map((_, position) => {
      const limit = Math.max(model.offsetRange.min, Math.min(-3, Math.round(random.normal(centre, 4.5))));
      return drawCore(limit, given.cores?.[cores.length + position] ?? {}, random);
    });
    cores.push(...drawn);
    return Math.min(-1, Math.max(...drawn.map(coreLimit)) + random.integer(-6, 6));
  });
  return {
    kind: 'limits',
    growth: given.growth ?? 1.8,
    firstFailureSeconds: given.firstFailureSeconds ?? 300,
    reliefPerIdleCore: given.reliefPerIdleCore ?? 2,
    freezeShare: given.freezeShare ?? 0,
    dieLimits: given.dieLimits ?? dieLimits,
    cores,
  };
}

/** Takes as many numbers whatever is given, so that giving one core leaves the others as they were. */
function drawCore(drawnLimit: number, given: Partial<CoreLimits>, random: Random): CoreLimits {
  const weakest = random.pick(['light', 'heavy', 'heavy', 'transient']);
  const stated = Object.values(given).filter((limit) => limit !== undefined);
  const limit = stated.length > 0 ? Math.max(...stated) : drawnLimit;
  const limitUnder = (load: LoadKind): number => {
    const margin = random.integer(0, 6);
    return given[load] ?? (load === weakest ? limit : limit - margin);
  };
  return { light: limitUnder('light'), heavy: limitUnder('heavy'), transient: limitUnder('transient') };
}

/** `coreSteps` is by ascending core id. */
export function withShallowerLimits(
  silicon: LimitsSilicon,
  coreSteps: readonly number[],
  dieSteps: number,
): LimitsSilicon {
  const cores = silicon.cores.map(({ light, heavy, transient }, index) => {
    const steps = coreSteps[index] ?? 0;
    return { light: light + steps, heavy: heavy + steps, transient: transient + steps };
  });
  return { ...silicon, cores, dieLimits: silicon.dieLimits.map((limit) => limit + dieSteps) };
}

/** The deepest offset at which a core never fails by itself. */
export function coreLimit({ light, heavy, transient }: CoreLimits): number {
  return Math.max(light, heavy, transient);
}

export interface DieState {
  readonly cores: readonly { core: number; offset: number; limits: CoreLimits }[];
  /** Each idle core leaves the others some voltage to spare. */
  limitWith(loadedCount: number): number;
}

/** Each die with its cores' limits and offsets. A core that `offsets` leaves out is at its BIOS value. */
export function diesOf({ model, silicon, baseline }: Chip<LimitsSilicon>, offsets: Offsets): DieState[] {
  const all = coresOf(model).map(({ core, ccd }, index) => {
    const limits = silicon.cores[index];
    assert(limits, `the silicon has no limits for core ${core}`);
    return { core, ccd, limits, offset: offsets[core] ?? baseline[core] ?? 0 };
  });
  return silicon.dieLimits.map((limit, die) => {
    const cores = all.filter(({ ccd }) => ccd === die);
    return { cores, limitWith: (loadedCount) => limit - silicon.reliefPerIdleCore * (cores.length - loadedCount) };
  });
}
