import { readFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import type { Clock } from '../host.ts';

/** Node fires a longer timer at once. */
const MAX_TIMER_MS = 2 ** 31 - 1;

function monotonicMs(): number {
  return Number(process.hrtime.bigint()) / 1e6;
}

export const linuxClock: Clock = {
  nowMs: () => Date.now(),
  monotonicMs,
  uptimeMs: () => Math.round(Number.parseFloat(readFileSync('/proc/uptime', 'latin1')) * 1000),
  async sleep(durationMs, signal) {
    const endMs = monotonicMs() + durationMs;
    // A timer counts from the start of the event loop's turn, so it can fire early.
    do {
      const leftMs = Math.min(Math.max(Math.ceil(endMs - monotonicMs()), 0), MAX_TIMER_MS);
      await setTimeout(leftMs, undefined, { signal }).catch(() => undefined);
    } while (!signal?.aborted && monotonicMs() < endMs);
  },
};
