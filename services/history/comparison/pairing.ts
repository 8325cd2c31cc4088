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
  /** Its search leaned on earlier offsets, so its limits are drawn towards those. */
  readonly warm: boolean;
}

export interface Pair {
  readonly a: TunedSession;
  readonly b: TunedSession;
}

/** Options that do not move the limits found. Any other, present or future, must be equal. */
const HARMLESS: Readonly<Record<StrategyName, readonly string[]>> = {
  classic: ['guardBand', 'autoValidate', 'validateDurationSeconds', 'budgetSeconds', 'riskPercent', 'warmStart'],
  // Whether a warm start took place is told apart from the option.
  adaptive: ['guardBand', 'warmStart'],
} satisfies Record<StrategyName, (keyof TuningOptions)[]>;

export const searchAlike = (a: TuningOptions, b: TuningOptions): boolean =>
  changesBetween(a, b).every(({ field }) => HARMLESS[a.strategy].includes(field));

const hardwareOf = ({ context, cores }: TunedSession): string =>
  JSON.stringify([context.cpu, context.board, cores.map(({ core }) => core)]);

export const warmSides = ({ a, b }: Pair): number => Number(a.warm) + Number(b.warm);

/** One host's two sessions that compare best, or why it has none: cold before warm, then newest. Each list is newest first. */
export function pairUp(onA: readonly TunedSession[], onB: readonly TunedSession[]): Pair | LeftOutReason {
  const all = onB.flatMap((b) => onA.map((a) => ({ a, b })));
  if (all.length === 0) return 'not-tuned-on-both';
  const sameHardware = all.filter(({ a, b }) => hardwareOf(a) === hardwareOf(b));
  if (sameHardware.length === 0) return 'other-hardware';
  const alike = sameHardware.filter(({ a, b }) => searchAlike(a.options, b.options));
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
