import type { Trial } from '#libs/contracts';
import type { Clock } from '#libs/hardware';
import type { CoreLoad } from './core-load.ts';

/** `resting` is the stop of stop-and-go, and part of the duration. `held` is waiting to start or to cool, and is not. */
type Phase = 'running' | 'resting' | 'held';

/** The first stop comes early, so that a short trial has one too. */
const FIRST_REST_SECONDS = 0.5;
const REST_EVERY_SECONDS = 10;
const REST_SECONDS = 1;
/** CPU time is counted in ticks of this length. */
const TOLERANCE_SECONDS = 0.01;

/** Stops and continues the loads, and counts how much of its duration a trial has had. */
export class Timekeeper {
  phase: Phase = 'held';
  private sampledAtMs: number;
  /** Time that counts though no CPU time shows it: rests, and all of an idle watch. */
  private unloadedSeconds = 0;
  private nextRestSeconds = FIRST_REST_SECONDS;
  /** The state before the latest sample, for a failure that came before it. */
  private earlier: { atMs: number; seconds: number; phase: Phase };

  constructor(
    private readonly clock: Clock,
    private readonly trial: Trial,
    private readonly loads: readonly CoreLoad[],
  ) {
    this.sampledAtMs = clock.monotonicMs();
    this.earlier = { atMs: this.sampledAtMs, seconds: 0, phase: 'held' };
  }

  /** What the least loaded core has had. */
  get seconds(): number {
    let least = this.loads.length === 0 ? 0 : Infinity;
    for (const { progress } of this.loads) least = Math.min(least, progress.loadSeconds);
    return least + this.unloadedSeconds;
  }

  get remainingSeconds(): number {
    const remaining = this.trial.durationSeconds - this.seconds;
    return remaining > TOLERANCE_SECONDS ? remaining : 0;
  }

  async sample(): Promise<void> {
    const nowMs = this.clock.monotonicMs();
    const elapsedSeconds = (nowMs - this.sampledAtMs) / 1000;
    this.earlier = { atMs: this.sampledAtMs, seconds: this.seconds, phase: this.phase };
    this.sampledAtMs = nowMs;
    if (this.phase === 'resting') this.unloadedSeconds += Math.min(elapsedSeconds, REST_SECONDS);
    if (this.phase === 'running' && this.loads.length === 0) this.unloadedSeconds += elapsedSeconds;
    for (const load of this.loads) await load.sample(this.phase === 'running' ? elapsedSeconds : 0);
  }

  /** Sets the phase until the next sample. Rests follow the load received, so a stalled tool earns none. */
  steer(mustHold: boolean): void {
    let next: Phase = mustHold ? 'held' : 'running';
    const isStopAndGo = this.trial.load.pattern === 'stop-and-go' && this.loads.length > 0;
    if (isStopAndGo && !mustHold && this.phase === 'running' && this.seconds >= this.nextRestSeconds) {
      this.nextRestSeconds += REST_EVERY_SECONDS;
      next = 'resting';
    }
    if ((next === 'running') !== (this.phase === 'running')) {
      for (const load of this.loads) load.signal(next === 'running' ? 'SIGCONT' : 'SIGSTOP');
    }
    this.phase = next;
  }

  /** Begins the count. The loads have just been started. */
  begin(): void {
    this.sampledAtMs = this.clock.monotonicMs();
    this.phase = 'running';
  }

  /** The count at a recent moment. A dead process has no CPU time to read, so the last stretch is wall time. */
  secondsAt(atMs: number): number {
    const latest = { atMs: this.sampledAtMs, seconds: this.seconds, phase: this.phase };
    const from = atMs > this.earlier.atMs && atMs < latest.atMs ? this.earlier : latest;
    return from.seconds + (from.phase === 'held' ? 0 : Math.max(0, atMs - from.atMs) / 1000);
  }
}
