import type { Offsets } from '#libs/contracts';
import { coresOf } from '../fleet/cpu-models.ts';
import type { Chip, Hazard } from './chip.ts';
import { kindOf, type LimitsSilicon, withShallowerLimits } from './limits.ts';
import { limitsHazards } from './limits-hazards.ts';
import { type LimitsScore, scoreOnLimits } from './limits-score.ts';
import { type RailSilicon, withHigherNeeds } from './rail.ts';
import { railHazards } from './rail-hazards.ts';
import { type RailScore, scoreOnRail } from './rail-score.ts';
import type { Situation } from './situation.ts';

/* What the rest of the emulator asks of a chip, whichever model it follows. */

export type Silicon = LimitsSilicon | RailSilicon;

export function hazardsOf({ model, silicon, baseline }: Chip<Silicon>, situation: Situation): Hazard[] {
  return silicon.kind === 'rail'
    ? railHazards({ model, silicon, baseline }, situation)
    : limitsHazards({ model, silicon, baseline }, situation);
}

/** The same for two situations that the silicon cannot tell apart. */
export function situationKey({ kind }: Silicon, { offsets, loaded }: Situation): string {
  const byCore: string[] = [];
  for (const [core, work] of loaded)
    byCore[core] = kind === 'rail' ? `${work.workload} ${work.bothThreads} ${work.stopAndGo}` : kindOf(work);
  return `${Object.values(offsets)} ${byCore}`;
}

/** A core that `offsets` leaves out is at its BIOS value. */
export function scoreProfile({ silicon, ...chip }: Chip<Silicon>, offsets: Offsets): LimitsScore | RailScore {
  return silicon.kind === 'rail'
    ? scoreOnRail({ ...chip, silicon }, offsets)
    : scoreOnLimits({ ...chip, silicon }, offsets);
}

/** The silicon after all of it has come to fail `shift` steps shallower, and some cores, by id, `wear` steps more. */
export function weakened({ silicon, model }: Chip<Silicon>, shift: number, wear: Offsets): Silicon {
  const stepsOf = (core: number): number => shift + (wear[core] ?? 0);
  if (silicon.kind === 'rail') return withHigherNeeds(silicon, stepsOf);
  const coreSteps = coresOf(model).map(({ core }) => stepsOf(core));
  return withShallowerLimits(silicon, coreSteps, shift);
}
