import type { OpenDevice } from './device-tree.ts';
import { errno } from './errno.ts';
import type { Cancel, Timeline } from './timeline.ts';

export const WATCHDOG_TIMEOUT_SECONDS = 60;
const MAGIC_CHARACTER = 0x56;

/** The chipset's timer, behind the rules of the kernel's watchdog core. */
export class WatchdogTimer {
  private cancel: Cancel | undefined;
  private isOpen = false;

  constructor(
    private readonly timeline: Timeline,
    /** On the boot's monotonic clock; null while it is stopped. */
    public expiresAtMs: number | null,
    private readonly nowayout: boolean,
    private readonly onExpiry: () => void,
  ) {
    this.setExpiry(expiresAtMs);
  }

  /** Null while it is stopped. */
  get remainingMs(): number | null {
    return this.expiresAtMs === null ? null : Math.max(0, this.expiresAtMs - this.timeline.nowMs);
  }

  open(path: string): OpenDevice {
    if (this.isOpen) throw errno('EBUSY', path);
    this.isOpen = true;
    this.feed();
    let mayStop = false;
    return {
      write: (data): number => {
        mayStop = data.includes(MAGIC_CHARACTER);
        this.feed();
        return data.length;
      },
      close: (): void => {
        this.isOpen = false;
        if (mayStop && !this.nowayout) this.setExpiry(null);
        else this.feed();
      },
    };
  }

  private feed(): void {
    this.setExpiry(this.timeline.nowMs + WATCHDOG_TIMEOUT_SECONDS * 1000);
  }

  private setExpiry(atMs: number | null): void {
    this.cancel?.();
    this.expiresAtMs = atMs;
    if (atMs !== null) this.cancel = this.timeline.after(atMs - this.timeline.nowMs, this.onExpiry);
  }
}
