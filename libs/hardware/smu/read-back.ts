import type { Host } from '../host/host.ts';
import { CHECK_FIRMWARE, SmuError } from './errors.ts';

/** The PM table follows a command by a moment. */
const ATTEMPTS = 5;
const PAUSE_MS = 100;

/** Resolves once `read` gives a value within `tolerance` of the one wanted. */
export async function readBack(
  host: Host,
  { label, unit, wanted, tolerance }: { label: string; unit: string; wanted: number; tolerance: number },
  read: () => Promise<number | null>,
): Promise<void> {
  let actual: number | null = null;
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    if (attempt > 0) await host.clock.sleep(PAUSE_MS);
    actual = await read();
    if (actual !== null && Math.abs(actual - wanted) <= tolerance) return;
  }
  const state = actual === null ? 'cannot be read back' : `reads ${actual}${unit}`;
  throw new SmuError(`${label} was set to ${wanted}${unit}, but ${state}.`, CHECK_FIRMWARE);
}
