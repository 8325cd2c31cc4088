import type { Timeline } from './timeline.ts';

/** An idle host's clock stands still. After this much real time it is moved on to the poll. */
const IDLE_WAIT_REAL_MS = 3000;

/** Does what the kernel's next poll of the machine-check banks would, that many seconds from now. */
export function atNextPoll(timeline: Timeline, delaySeconds: number, report: () => void): void {
  const dueMs = timeline.nowMs + delaySeconds * 1000;
  const idleTimer = setTimeout(() => void timeline.sleep(dueMs - timeline.nowMs), IDLE_WAIT_REAL_MS).unref();
  timeline.after(delaySeconds * 1000, () => {
    clearTimeout(idleTimer);
    report();
  });
}
