import type { Trial } from '#libs/contracts';
import type { Clock } from '#libs/hardware';
import type { CoreLoad } from './core-load.ts';
import type { Pacer } from './pacer.ts';

/** CPU time is counted in ticks of this length. */
const TOLERANCE_SECONDS = 0.01;

/** Counts how much of its duration a trial has had, and how much of that the tool has checked. */
export class Timekeeper {
  private sampledAtMs: number;
  /** Time that counts though no CPU time shows it: rests, and all of an idle watch. */
  private unloadedSeconds = 0;
  /** The state before the latest sample, for a failure that came before it. */
  private earlier: { atMs: number; seconds: number; isHeld: boolean };

  constructor(
    private readonly clock: Clock,
    private readonly trial: Trial,
    private readonly loads: readonly CoreLoad[],
    private readonly pacer: Pacer,
  ) {
    this.sampledAtMs = clock.monotonicMs();
    this.earlier = { atMs: this.sampledAtMs, seconds: 0, isHeld: true };
  }

  /** What the least loaded core has had, checked or not. */
  get seconds(): number {
    return this.leastOf((load) => this.secondsOf(load));
  }

  /** What every core has had and its tool has vouched for. Some tools do that only as they stop. */
  get checkedSeconds(): number {
    return this.leastOf((load) => load.tests?.seconds ?? (load.hasReportedChecks ? this.secondsOf(load) : 0));
  }

  get remainingSeconds(): number {
    return this.shortfallOf(this.seconds);
  }

  /** Whether every core has had its time, and none of that lies in a test that is still under way. */
  get isComplete(): boolean {
    return this.shortfallOf(this.leastOf((load) => load.tests?.seconds ?? this.secondsOf(load))) === 0;
  }

  /** Begins the count. The loads have just been started. */
  begin(): void {
    this.sampledAtMs = this.clock.monotonicMs();
  }

  async sample(): Promise<void> {
    const { running, resting } = this.pacer.takeSpentSeconds();
    const before = this.loads.map((load) => this.secondsOf(load));
    this.earlier = this.latest();
    this.sampledAtMs = this.clock.monotonicMs();
    for (const load of this.loads) await load.sample(running);
    const gain = this.seconds - this.earlier.seconds;
    this.unloadedSeconds += this.loads.length === 0 ? running : resting * this.shareReceived(gain, running);
    const nowMs = this.clock.monotonicMs();
    for (const [index, load] of this.loads.entries()) {
      // A test ends between two samples. The count cannot have run faster than the clock since then.
      load.tests?.count((atMs) => Math.max(before[index] ?? 0, this.secondsOf(load) - (nowMs - atMs) / 1000));
    }
  }

  /** The count at a recent moment. A dead process has no CPU time to read, so the last stretch is wall time. */
  secondsAt(atMs: number): number {
    const latest = this.latest();
    const from = atMs > this.earlier.atMs && atMs < latest.atMs ? this.earlier : latest;
    return from.seconds + (from.isHeld ? 0 : Math.max(0, atMs - from.atMs) / 1000);
  }

  /** Rests test nothing without the load between them, so they count as far as that got its time. */
  private shareReceived(gainSeconds: number, runningSeconds: number): number {
    if (this.loads.some((load) => load.isIdle)) return 0;
    return Math.min(1, (gainSeconds + TOLERANCE_SECONDS) / runningSeconds);
  }

  private latest(): Timekeeper['earlier'] {
    return { atMs: this.sampledAtMs, seconds: this.seconds, isHeld: this.pacer.phase === 'held' };
  }

  private secondsOf({ progress }: CoreLoad): number {
    return progress.loadSeconds + this.unloadedSeconds;
  }

  private leastOf(secondsOf: (load: CoreLoad) => number): number {
    let least = this.loads.length === 0 ? this.unloadedSeconds : Infinity;
    for (const load of this.loads) least = Math.min(least, secondsOf(load));
    return least;
  }

  private shortfallOf(seconds: number): number {
    const shortfall = this.trial.durationSeconds - seconds;
    return shortfall > TOLERANCE_SECONDS ? shortfall : 0;
  }
}
