import type { Clock } from '../host/host.ts';
import { rounded } from './numbers.ts';
import type { Energy, EnergyMeter } from './sensors.ts';

/** No package draws this. A counter that seems to has been reset, and a window is too long if this could wrap it. */
const MAX_WATTS = 1000;
/** Counters move about once a millisecond, so a short window can look higher than it was. */
const SHORTEST_JUDGED_SECONDS = 0.1;
const SUSPEND_MS = 500;

export interface EnergyCounter {
  /** Where it wraps to zero. */
  readonly rangeJoules: number;
  readJoules(): Promise<number | null>;
}

interface Sample {
  readonly atMs: number;
  readonly uptimeMs: number;
  readonly joules: readonly (number | null)[];
}

export const wattsOf = (energy: Energy | null): number | null => energy && rounded(energy.joules / energy.seconds, 2);

/** The sum of some counters, each of which wraps by itself. */
export class WrappingEnergyMeter implements EnergyMeter {
  #previous: Sample | null = null;
  #total: Energy | null = null;

  constructor(
    private readonly clock: Clock,
    private readonly counters: readonly EnergyCounter[],
  ) {}

  async sample(): Promise<Energy | null> {
    const joules = await Promise.all(this.counters.map((counter) => counter.readJoules()));
    // The next good sample spans this one's window too.
    if (joules.includes(null)) return null;
    const start = this.#previous;
    const end = { atMs: this.clock.monotonicMs(), uptimeMs: this.clock.uptimeMs(), joules };
    if (end.atMs === start?.atMs) return null;
    this.#previous = end;
    const energy = start && this.#between(start, end);
    if (energy === null) return null;
    const total = this.#total ?? { joules: 0, seconds: 0 };
    this.#total = { joules: total.joules + energy.joules, seconds: total.seconds + energy.seconds };
    return energy;
  }

  total(): Energy | null {
    return this.#total;
  }

  #between(start: Sample, end: Sample): Energy | null {
    const seconds = (end.atMs - start.atMs) / 1000;
    if (end.uptimeMs - start.uptimeMs > seconds * 1000 + SUSPEND_MS) return null;
    const mostJoules = MAX_WATTS * Math.max(seconds, SHORTEST_JUDGED_SECONDS);
    let joules = 0;
    for (const [index, { rangeJoules }] of this.counters.entries()) {
      const difference = (end.joules[index] ?? 0) - (start.joules[index] ?? 0);
      const used = difference < 0 ? difference + rangeJoules : difference;
      // A counter that stands still is a recording's, or a virtual machine's.
      if (used <= 0 || used > mostJoules || mostJoules >= rangeJoules) return null;
      joules += used;
    }
    return { joules, seconds };
  }
}
