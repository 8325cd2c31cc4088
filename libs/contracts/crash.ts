import * as z from 'zod';
import { CoreId, Offsets } from './machine.ts';
import { Load } from './trial.ts';

/** A trial that took its host down. `offsets` is empty where they could not be read. */
export const Crash = z.object({ cores: z.array(CoreId), load: Load, offsets: Offsets });
export type Crash = z.infer<typeof Crash>;

/** Boots in a row that may crash with nothing to back off before the host is quarantined. */
export const QUARANTINE_AFTER_CRASHES = 3;

/** The order of a load's tests means nothing: each trial starts at another. */
function sameLoad(a: Load, b: Load): boolean {
  const comparable = (value: Load[keyof Load]): unknown =>
    Array.isArray(value) ? [...new Set(value)].sort().join() : value;
  return (Object.keys(Load.shape) as (keyof Load)[]).every((key) => comparable(a[key]) === comparable(b[key]));
}

/** The same load on the same cores, with no offset shallower. The tuner and the agent both hold to this. */
export function repeatsCrash(attempt: Crash, crash: Crash): boolean {
  return (
    sameLoad(attempt.load, crash.load) &&
    attempt.cores.length === crash.cores.length &&
    attempt.cores.every((core) => crash.cores.includes(core)) &&
    Object.entries(crash.offsets).every(([core, offset]) => (attempt.offsets[core] ?? offset) <= offset)
  );
}

/** True when no offset is deeper than the BIOS set it, so that none can be backed off. */
export function isAtBaseline(offsets: Offsets, baseline: Offsets | null): boolean {
  return Object.entries(offsets).every(([core, offset]) => offset >= (baseline?.[core] ?? 0));
}
