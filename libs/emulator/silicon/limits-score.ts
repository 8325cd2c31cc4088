import type { Offsets } from '#libs/contracts';
import type { Chip } from './chip.ts';
import { coreLimit, type DieState, diesOf, type LimitsSilicon } from './limits.ts';

export interface LimitsScore {
  /** No load on any set of cores can make it fail. */
  readonly stable: boolean;
  /** The mean offset minus that of the deepest stable profile. An unstable profile can be below zero. */
  readonly stepsGivenUp: number;
}

export function scoreOnLimits(chip: Chip<LimitsSilicon>, offsets: Offsets): LimitsScore {
  const dies = diesOf(chip, offsets);
  const given = dies.flatMap(({ cores }) => cores.map(({ offset }) => offset));
  const deepest = dies.flatMap((die) => deepestOffsets(die, chip.model.offsetRange.min));
  return { stable: dies.every(isStable), stepsGivenUp: (sum(given) - sum(deepest)) / given.length };
}

/** The worst k cores to load are the k deepest, so the k-th deepest offset must hold the limit for k. */
function floorAtRank(die: DieState, rank: number): number {
  // Relief may be a fraction, and a hazard starts a whole step past the limit.
  return rank === 0 ? -Infinity : Math.floor(die.limitWith(rank + 1));
}

function isStable(die: DieState): boolean {
  const ranked = ascending(die.cores.map(({ offset }) => offset));
  return (
    die.cores.every(({ offset, limits }) => offset >= coreLimit(limits)) &&
    ranked.every((offset, rank) => offset >= floorAtRank(die, rank))
  );
}

/** Both lists of floors rise, so pairing them in order gives the smallest sum. */
function deepestOffsets(die: DieState, rangeFloor: number): number[] {
  const ranked = ascending(die.cores.map(({ limits }) => coreLimit(limits)));
  return ranked.map((limit, rank) => Math.max(limit, floorAtRank(die, rank), rangeFloor));
}

function ascending(numbers: readonly number[]): number[] {
  return numbers.toSorted((a, b) => a - b);
}

function sum(numbers: readonly number[]): number {
  return numbers.reduce((total, number) => total + number, 0);
}
