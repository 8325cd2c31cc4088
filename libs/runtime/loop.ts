import type { Logger } from './log.ts';
import { Bell, delay } from './waiting.ts';

export interface LoopOptions {
  readonly name: string;
  readonly log: Logger;
  /** The longest rest between passes, so that a lost wake-up only delays the work. */
  readonly intervalMs: number;
  /** Return true when there is more to do at once. */
  readonly pass: (signal: AbortSignal) => Promise<boolean>;
}

const REST_AFTER_ERROR_MS = 500;

/** Background work, one pass at a time. It outlives errors, and logs an outage once, not at every pass. */
export class Loop {
  private readonly stopping = new AbortController();
  private readonly bell = new Bell();
  private running: Promise<void> = Promise.resolve();
  private woken = false;
  private failing = false;

  constructor(private readonly options: LoopOptions) {}

  get healthy(): boolean {
    return !this.failing;
  }

  start(): void {
    this.running = this.run();
  }

  /** A whole pass begins after this call, even if one is under way. */
  wake(): void {
    this.woken = true;
    this.bell.ring();
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    await this.running;
  }

  private async run(): Promise<void> {
    const { name, log, intervalMs, pass } = this.options;
    const { signal } = this.stopping;
    while (!signal.aborted) {
      this.woken = false;
      try {
        const hasMore = await pass(signal);
        if (this.failing) log.info({ loop: name }, 'working again');
        this.failing = false;
        if (!hasMore && !this.woken) await this.bell.wait(intervalMs, signal);
      } catch (error) {
        if (!this.failing && !signal.aborted) log.warn({ loop: name, err: error }, 'failed; retrying');
        this.failing = true;
        await delay(REST_AFTER_ERROR_MS, signal);
      }
    }
  }
}
