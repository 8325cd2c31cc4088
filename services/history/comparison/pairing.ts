import { mean } from 'simple-statistics';
import type { Context, CoreSummary, LeftOutReason, StrategyName, TuningOptions } from '#libs/contracts';
import { changesBetween } from '../projection/context-changes.ts';

/** A completed session that searched. */
export interface TunedSession {
  readonly id: string;
  readonly host: string;
  readonly context: Context;
  readonly options: TuningOptions;
  readonly cores: readonly CoreSummary[];
  readonly failures: number;
  /** Its search began from earlier offsets, and was less thorough. */
  readonly warm: boolean;
  readonly byEarlierSearch: boolean;
}

export interface Pair {
  readonly a: TunedSession;
  readonly b: TunedSession;
}

export type SearchSetup = Pick<TunedSession, 'options' | 'byEarlierSearch'>;

/** Version 0.1.0's adaptive search estimated each core's hard limit, which is not what a frontier is. */
export const searchName = ({ options, byEarlierSearch }: SearchSetup): StrategyName | 'earlier' =>
  byEarlierSearch ? 'earlier' : options.strategy;

export const DIES_MOVE_TOGETHER =
  "The adaptive search moves a die's cores together, so they show one change between them, and not one each.";

const AFTER_THE_SEARCH = ['guardBand', 'autoValidate', 'validateDurationSeconds', 'riskPercent'] as const;

/**
 * Options that do not move the limits found. Any other, present or future, must be equal. Whether a warm start took
 * place is told apart from the option.
 */
const HARMLESS: Readonly<Record<ReturnType<typeof searchName>, readonly string[]>> = {
  classic: [...AFTER_THE_SEARCH, 'budgetSeconds', 'warmStart'],
  adaptive: [...AFTER_THE_SEARCH, 'warmStart'],
  earlier: ['guardBand', 'warmStart'],
} satisfies Record<string, (keyof TuningOptions)[]>;

export const searchAlike = (a: SearchSetup, b: SearchSetup): boolean =>
  searchName(a) === searchName(b) &&
  changesBetween(a.options, b.options).every(({ field }) => HARMLESS[searchName(a)].includes(field));

const hardwareOf = ({ context, cores }: TunedSession): string =>
  JSON.stringify([context.cpu, context.board, cores.map(({ core }) => core)]);

export const warmSides = ({ a, b }: Pair): number => Number(a.warm) + Number(b.warm);

/** One host's two sessions that compare best, or why it has none: cold before warm, then newest. Each list is newest first. */
export function pairUp(onA: readonly TunedSession[], onB: readonly TunedSession[]): Pair | LeftOutReason {
  const all = onB.flatMap((b) => onA.map((a) => ({ a, b })));
  if (all.length === 0) return 'not-tuned-on-both';
  const sameHardware = all.filter(({ a, b }) => hardwareOf(a) === hardwareOf(b));
  if (sameHardware.length === 0) return 'other-hardware';
  const alike = sameHardware.filter(({ a, b }) => searchAlike(a, b));
  return alike.toSorted((one, other) => warmSides(one) - warmSides(other))[0] ?? 'other-options';
}

export interface Movement {
  /** Of each core whose limit was found in both sessions. */
  readonly shifts: readonly number[];
  readonly shift: number | null;
  readonly atFloor: readonly ('both' | 'onlyA' | 'onlyB')[];
}

/** A limit at the floor is only a bound. Taken for a value, it would shrink every shift towards zero. */
export function movementOf({ a, b }: Pair): Movement {
  const shifts: number[] = [];
  const atFloor: Movement['atFloor'][number][] = [];
  for (const before of a.cores) {
    const after = b.cores.find(({ core }) => core === before.core);
    if (before.limit === null || after === undefined || after.limit === null) continue;
    if (before.atFloor) atFloor.push(after.atFloor ? 'both' : 'onlyA');
    else if (after.atFloor) atFloor.push('onlyB');
    else shifts.push(after.limit - before.limit);
  }
  return { shifts, shift: shifts.length === 0 ? null : mean(shifts), atFloor };
}
