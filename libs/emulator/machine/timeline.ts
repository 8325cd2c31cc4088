interface Appointment {
  readonly atMs: number;
  readonly action: () => void;
}

export type Cancel = () => void;

/** A paced clock moves in ticks, so that a sleep which is cut short has still taken host time. */
const TICK_HOST_MS = 1000;
const SHORTEST_TICK_REAL_MS = 20;

/**
 * One boot's monotonic time. It moves only while someone waits for it, from one appointment to the next,
 * and takes a turn of the event loop for each: by then the guest has run its microtasks, and real I/O has had its go.
 */
export class Timeline {
  private appointments: Appointment[] = [];
  private waiters = 0;
  private halted = false;
  private turnPending = false;
  private pacingTimer: NodeJS.Timeout | undefined;
  private pacedFrom: { realMs: number; hostMs: number } | null = null;

  constructor(
    public nowMs: number,
    /** Host seconds per real second. */
    private readonly speed: number,
    /** The last chance to make an appointment before time moves. */
    private readonly beforeAdvance: () => void,
  ) {}

  /** Appointments for the same moment keep their order. None makes time move by itself. */
  after(delayMs: number, action: () => void): Cancel {
    const appointment = { atMs: this.nowMs + (delayMs > 0 ? Math.ceil(delayMs) : 0), action };
    const previous = this.appointments.findLastIndex(({ atMs }) => atMs <= appointment.atMs);
    if (delayMs !== Infinity) this.appointments.splice(previous + 1, 0, appointment);
    this.wake();
    return () => {
      const index = this.appointments.indexOf(appointment);
      if (index >= 0) this.appointments.splice(index, 1);
    };
  }

  /** Lets time move until the returned function is called, which must happen at most once. */
  hold(): Cancel {
    this.waiters++;
    this.wake();
    return () => {
      this.waiters--;
    };
  }

  sleep(durationMs: number, signal?: AbortSignal): Promise<void> {
    return new Promise((resolve) => {
      if (this.halted) return;
      if (signal?.aborted) return resolve();
      const finish = (): void => {
        cancel();
        release();
        signal?.removeEventListener('abort', finish);
        if (!this.halted) resolve();
      };
      const release = this.hold();
      const cancel = this.after(durationMs, finish);
      signal?.addEventListener('abort', finish);
    });
  }

  wake(): void {
    if (this.turnPending || this.halted) return;
    this.turnPending = true;
    setImmediate(this.turn);
  }

  halt(): void {
    this.halted = true;
    this.appointments = [];
    clearTimeout(this.pacingTimer);
  }

  private readonly turn = (): void => {
    this.turnPending = false;
    const isAwaited = this.waiters > 0 && !this.halted;
    if (isAwaited) this.beforeAdvance();
    const next = isAwaited ? this.appointments[0] : undefined;
    if (!next) {
      // Real time spent on anything else is not made up for later.
      this.pacedFrom = null;
    } else if (this.speed === Infinity || this.paceTowards(next.atMs)) {
      this.appointments.shift();
      this.nowMs = next.atMs;
      next.action();
      this.wake();
    }
  };

  /** Moves as far as real time allows, and says whether that is all the way. */
  private paceTowards(atMs: number): boolean {
    const realMs = performance.now();
    this.pacedFrom ??= { realMs, hostMs: this.nowMs };
    const allowedMs = Math.floor(this.pacedFrom.hostMs + (realMs - this.pacedFrom.realMs) * this.speed);
    if (atMs <= allowedMs) return true;
    this.nowMs = allowedMs;
    clearTimeout(this.pacingTimer);
    const tickMs = Math.max(SHORTEST_TICK_REAL_MS, TICK_HOST_MS / this.speed);
    this.pacingTimer = setTimeout(() => this.wake(), Math.min(tickMs, (atMs - allowedMs) / this.speed));
    return false;
  }
}
