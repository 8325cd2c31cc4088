import type { Clock } from '#libs/hardware';
import { inconclusive, type Setback } from './setback.ts';

const MIN_SUSPEND_MS = 250;
const SUSPENDED = inconclusive('suspend', 'The host was suspended, which resets its offsets. Turn suspend off.');

/** Returns a check for whether the host has slept since this call. */
export function watchSuspend(clock: Clock): () => Setback | null {
  // The clocks are read in opposite orders, so that a delay between two reads never looks like a suspend.
  const startMs = clock.monotonicMs();
  const leadMs = clock.uptimeMs() - startMs;
  return () => (clock.uptimeMs() - clock.monotonicMs() - leadMs > MIN_SUSPEND_MS ? SUSPENDED : null);
}
