import type { Offsets } from '#libs/contracts';
import { clamp } from './numbers.ts';
import { levelledOffsets } from './requests.ts';
import { type AdaptiveState, diesOf, hasFailed, idsOf, offsetsOf, PURPOSE, type Result } from './state.ts';
import { EDGE_SECONDS, stepsAboveEdge } from './tail.ts';

/**
 * Whole dies set the voltage that is saved, so a failure of theirs is worth closing in on step by step. A die's first
 * ends a descent in long strides and is often well past the edge, so a brief search spares a reboot there.
 */
const RETREAT_STEPS = { wholeDie: 1, firstInBrief: 2, other: 3 };
/**
 * A core that asks for less than another saves nothing beside it, so it keeps up to this much more distance from its
 * edge. Lifting it all the way would cost much on a chip whose readings mislead.
 */
const LIFT_STEPS = 3;

export const SHORT_TRIAL_SECONDS = 30;
/** Long enough for a cooler to warm through. */
export const WARM_TRIAL_SECONDS = 300;
/** A warm trial runs this far above the frontier, where its length alone fails it no more often than a short one. */
const WARM_SLACK_STEPS = Math.round(stepsAboveEdge(SHORT_TRIAL_SECONDS / WARM_TRIAL_SECONDS / EDGE_SECONDS));

/** The deepest offsets that no failure speaks against. Every load is tried there, and the margin is counted from there. */
export interface Frontier {
  readonly offsets: Offsets;
  /** By die: the level that its trials as a whole allow. */
  readonly dieLevels: ReadonlyMap<number, number>;
  /** The offsets of level 0. */
  readonly levelled: Offsets;
}

/** The level of the core that asks for the most. */
export function levelOf(cores: readonly number[], offsets: Offsets, levelled: Offsets): number {
  let level = -Infinity;
  for (const core of cores) level = Math.max(level, (offsets[core] ?? 0) - (levelled[core] ?? 0));
  return level;
}

/** How far above the frontier a trial runs. A profile to validate is tried as it is. */
export const slackStepsOf = ({ held }: AdaptiveState, purpose: string): number =>
  purpose === PURPOSE.warm && held === null ? WARM_SLACK_STEPS : 0;

function retreatAfter(state: AdaptiveState, failure: Result): number {
  const { purpose, cores } = failure;
  // A profile to validate has no descent, so closing in on its edge would take a reboot for each step.
  if (purpose !== PURPOSE.wholeDie || state.held !== null) return RETREAT_STEPS.other - slackStepsOf(state, purpose);
  const isFirst = failure === state.results.find((one) => hasFailed(one) && one.cores[0] === cores[0]);
  return state.isBrief && isFirst ? RETREAT_STEPS.firstInBrief : RETREAT_STEPS.wholeDie;
}

export function frontierOf(state: AdaptiveState): Frontier {
  const { cores, held, options } = state;
  const requested = held === null ? levelledOffsets(state) : null;
  const levelled = requested ?? {};
  const retreatOf = (failure: Result): number => retreatAfter(state, failure);
  const failures = state.results.filter(hasFailed);

  const dieLevels = new Map(
    diesOf(state).map((die) => {
      const ids = idsOf(die);
      // Below this, a core at the end of the range would ask for more than its neighbours, and hide them.
      const floor = levelOf(ids, held ?? offsetsOf(die, () => options.maxOffset), levelled);
      const own = failures.filter(
        (one) => ids.every((core) => one.cores.includes(core)) && one.charged.some((core) => ids.includes(core)),
      );
      const failedAt = own.map((failure) => levelOf(ids, failure.offsets, levelled) + retreatOf(failure));
      return [die[0]?.ccd ?? 0, Math.max(floor, ...failedAt)];
    }),
  );
  const unrefuted = offsetsOf(cores, ({ core, ccd, stock }) => {
    const against = failures.filter(({ charged }) => charged.includes(core));
    const start = held?.[core] ?? clamp((dieLevels.get(ccd) ?? 0) + (levelled[core] ?? 0), options.maxOffset, stock);
    return Math.max(start, ...against.map((one) => Math.min(stock, (one.offsets[core] ?? stock) + retreatOf(one))));
  });
  if (requested === null) return { offsets: unrefuted, dieLevels, levelled };

  const railLevel = levelOf(idsOf(cores), unrefuted, levelled);
  const offsets = offsetsOf(cores, ({ core, stock }) =>
    Math.min(stock, (unrefuted[core] ?? stock) + LIFT_STEPS, railLevel + (levelled[core] ?? 0)),
  );
  return {
    offsets,
    dieLevels: new Map([...dieLevels].map(([ccd, level]) => [ccd, Math.min(level + LIFT_STEPS, railLevel)])),
    levelled,
  };
}
