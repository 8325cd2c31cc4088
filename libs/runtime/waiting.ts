import { setTimeout as sleep } from 'node:timers/promises';

/** Real time. Resolves early, and never rejects, when `signal` aborts. */
export async function delay(durationMs: number, signal?: AbortSignal): Promise<void> {
  await sleep(durationMs, undefined, { signal }).catch(() => {});
}

export function untilAborted(signal: AbortSignal): Promise<void> {
  if (signal.aborted) return Promise.resolve();
  return new Promise((resolve) => signal.addEventListener('abort', () => resolve(), { once: true }));
}

/** Aborts after `timeoutMs`, or with `signal`. `AbortSignal.any` can lose a timeout to the garbage collector. */
export function withTimeout(timeoutMs: number, signal?: AbortSignal): AbortSignal {
  const controller = new AbortController();
  setTimeout(() => controller.abort(), timeoutMs).unref();
  return signal ? AbortSignal.any([signal, controller.signal]) : controller.signal;
}

/** Aborts at the first Ctrl-C, SIGTERM or hang-up. Later ones are ignored: npm and the terminal each send one. */
export function shutdownSignal(): AbortSignal {
  const controller = new AbortController();
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(name, () => controller.abort());
  return controller.signal;
}

export interface RetryOptions {
  /** Ends the retries; the last error is then thrown. */
  readonly signal: AbortSignal;
  /** Called for each failure. It may throw to give up. */
  readonly onError?: (error: unknown, attempt: number) => void;
}

const FIRST_RETRY_MS = 100;
const SLOWEST_RETRY_MS = 2000;

export async function retry<Result>(attempt: () => Promise<Result>, options: RetryOptions): Promise<Result> {
  for (let count = 1; ; count++) {
    try {
      return await attempt();
    } catch (error) {
      if (options.signal.aborted) throw error;
      options.onError?.(error, count);
      await delay(Math.min(FIRST_RETRY_MS * 2 ** (count - 1), SLOWEST_RETRY_MS), options.signal);
      if (options.signal.aborted) throw error;
    }
  }
}

/** Wakes whoever waits. A ring while nobody waits is not kept. */
export class Bell {
  private readonly waiters = new Set<() => void>();

  ring(): void {
    for (const wake of [...this.waiters]) wake();
  }

  /** Resolves at the next ring, after `timeoutMs`, or when `signal` aborts. */
  wait(timeoutMs: number, signal?: AbortSignal): Promise<void> {
    if (signal?.aborted) return Promise.resolve();
    return new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        signal?.removeEventListener('abort', wake);
        this.waiters.delete(wake);
        resolve();
      };
      const timer = setTimeout(wake, timeoutMs);
      signal?.addEventListener('abort', wake);
      this.waiters.add(wake);
    });
  }
}
