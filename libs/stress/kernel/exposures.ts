import type { Charge, Offsets } from '#libs/contracts';

/** What one trial put the cores through. */
export interface Exposure {
  readonly runId: string;
  readonly orderId: string;
  readonly loadedCores: readonly number[];
  /** What was in force, where that is known. */
  readonly offsets: Offsets | null;
  /** Whether the trial set those offsets, as a tuner's does. */
  readonly setsOffsets: boolean;
}

/** The kernel polls for corrected errors, and its timer may run this much over the interval. */
const POLL_SLACK = 1.1;
const MAX_REMEMBERED = 1024;

/** The latest trials of this boot, kept to tell which of them a machine check came from. */
export class Exposures {
  private running: Exposure | null = null;
  private readonly ended: { exposure: Exposure; atMs: number }[] = [];

  constructor(private readonly pollSeconds: number) {}

  begin(exposure: Exposure): void {
    this.running = exposure;
  }

  end(atMs: number): void {
    if (this.running !== null) this.ended.unshift({ exposure: this.running, atMs });
    this.ended.splice(MAX_REMEMBERED);
    this.running = null;
  }

  /**
   * An uncorrected error is raised at once. A corrected one can be from any time since the kernel's last poll, so it
   * goes to the trial that had the core at its deepest offset, then to one that tested it, then to the latest.
   */
  charge(core: number, isCorrected: boolean, nowMs: number): Charge | null {
    const { running } = this;
    const earlier = running !== null && !isCorrected ? [] : this.suspects(core, nowMs);
    const depth = ({ offsets }: Exposure): number => offsets?.[core] ?? 0;
    // An idle watch tests every core.
    const tests = (exposure: Exposure): number =>
      Number(exposure.loadedCores.includes(core) || (exposure === running && exposure.loadedCores.length === 0));
    const [owner] = [...(running === null ? [] : [running]), ...earlier].sort(
      (a, b) => depth(a) - depth(b) || tests(b) - tests(a),
    );
    return owner ? { runId: owner.runId, orderId: owner.orderId, offset: owner.offsets?.[core] ?? null } : null;
  }

  private suspects(core: number, nowMs: number): Exposure[] {
    const { running } = this;
    const recent = this.ended.filter(({ atMs }) => nowMs - atMs <= this.pollSeconds * POLL_SLACK * 1000);
    return (
      recent
        .map(({ exposure }) => exposure)
        .filter(({ loadedCores, setsOffsets }) => setsOffsets || loadedCores.includes(core))
        // A core that errs under load must not pass because some other run may be to blame.
        .filter(({ runId }) => !running?.loadedCores.includes(core) || runId === running.runId)
    );
  }
}
