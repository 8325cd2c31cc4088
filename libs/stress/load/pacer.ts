import type { Clock } from '#libs/hardware';
import type { CoreLoad } from './core-load.ts';
import type { Periods } from './periods.ts';

/** `resting` is a stop of the load's pattern, and part of the duration. `held` is waiting to start or to cool, and is not. */
export type Phase = 'running' | 'resting' | 'held';

/** Stops and continues the loads, all together. */
export class Pacer {
  phase: Phase = 'held';
  private switchAtMs = Infinity;
  private talliedAtMs = 0;
  private spentSeconds = { running: 0, resting: 0, held: 0 };

  constructor(
    private readonly clock: Clock,
    private readonly periods: Periods | null,
    private readonly loads: readonly CoreLoad[],
  ) {}

  get hasPattern(): boolean {
    return this.periods !== null;
  }

  /** The loads have just been started. */
  begin(): void {
    this.tally();
    this.phase = 'running';
  }

  hold(): void {
    this.enter('held', Infinity);
  }

  runSteadily(): void {
    this.enter('running', Infinity);
  }

  followPattern(): void {
    if (this.periods === null) this.runSteadily();
    else if (this.switchAtMs === Infinity) this.switchPhase();
  }

  /** Sleeps, but for the pattern's switches. None comes outside this call, so no reading lands in a rest unawares. */
  async wait(durationMs: number, signal: AbortSignal): Promise<void> {
    const endMs = this.clock.monotonicMs() + durationMs;
    for (;;) {
      await this.clock.sleep(Math.max(0, Math.min(this.switchAtMs, endMs) - this.clock.monotonicMs()), signal);
      if (signal.aborted || this.switchAtMs >= endMs) return;
      this.switchPhase();
    }
  }

  /** The time in each phase since the call before. */
  takeSpentSeconds(): Record<Phase, number> {
    this.tally();
    const { spentSeconds } = this;
    this.spentSeconds = { running: 0, resting: 0, held: 0 };
    return spentSeconds;
  }

  private switchPhase(): void {
    const next = this.phase === 'running' ? 'resting' : 'running';
    this.enter(next, this.periods?.[next]() ?? Infinity);
  }

  private enter(next: Phase, durationMs: number): void {
    this.tally();
    if ((next === 'running') !== (this.phase === 'running')) {
      for (const load of this.loads) load.signal(next === 'running' ? 'SIGCONT' : 'SIGSTOP');
    }
    this.phase = next;
    this.switchAtMs = this.talliedAtMs + durationMs;
  }

  private tally(): void {
    const nowMs = this.clock.monotonicMs();
    this.spentSeconds[this.phase] += (nowMs - this.talliedAtMs) / 1000;
    this.talliedAtMs = nowMs;
  }
}
