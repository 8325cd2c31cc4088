import { mean } from 'simple-statistics';
import type { Context, CoreSummary, LeftOutReason, TuningOptions } from '#libs/contracts';
import { changesBetween } from '../projection/context-changes.ts';

/** A completed session that searched. */
export interface TunedSession {
  readonly id: string;
  readonly host: string;
  readonly context: Context;
  readonly options: TuningOptions;
  readonly cores: readonly CoreSummary[];
  readonly failures: number;
}

export interface Pair {
  readonly a: TunedSession;
  readonly b: TunedSession;
}

/** Options that act only once the search has found its limits. Any other, present or future, must be equal. */
const AFTER_THE_SEARCH: readonly string[] = [
  'guardBand',
  'autoValidate',
  'validateDurationSeconds',
  'budgetSeconds',
] satisfies (keyof TuningOptions)[];

export const searchAlike = (a: TuningOptions, b: TuningOptions): boolean =>
  changesBetween(a, b).every(({ field }) => AFTER_THE_SEARCH.includes(field));

const hardwareOf = ({ context, cores }: TunedSession): string =>
  JSON.stringify([context.cpu, context.board, cores.map(({ core }) => core)]);

/** One host's newest two sessions that can be compared, or why it has none. Each list is newest first. */
export function pairUp(onA: readonly TunedSession[], onB: readonly TunedSession[]): Pair | LeftOutReason {
  const all = onB.flatMap((b) => onA.map((a) => ({ a, b })));
  if (all.length === 0) return 'not-tuned-on-both';
  const sameHardware = all.filter(({ a, b }) => hardwareOf(a) === hardwareOf(b));
  if (sameHardware.length === 0) return 'other-hardware';
  return sameHardware.find(({ a, b }) => searchAlike(a.options, b.options)) ?? 'other-options';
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
