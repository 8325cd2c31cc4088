import type { Timeline } from './timeline.ts';

/** Exclusive locks by real path, granted in the order of asking. */
export class Locks {
  /** A path that is here is held. Its list is those who wait. */
  private readonly queues = new Map<string, (() => void)[]>();

  constructor(private readonly timeline: Timeline) {}

  /** Resolves to false when the wait has run out. */
  async take(path: string, waitSeconds: number): Promise<boolean> {
    const queue = this.queues.get(path);
    if (!queue) {
      this.queues.set(path, []);
      return true;
    }
    if (waitSeconds <= 0) return false;
    const granted = new AbortController();
    const grant = (): void => granted.abort();
    queue.push(grant);
    await this.timeline.sleep(waitSeconds * 1000, granted.signal);
    if (!granted.signal.aborted) queue.splice(queue.indexOf(grant), 1);
    return granted.signal.aborted;
  }

  release(path: string): void {
    const grant = this.queues.get(path)?.shift();
    if (grant) grant();
    else this.queues.delete(path);
  }
}
