import type { Trial } from '#libs/contracts';
import type { Sensors, StretchMeter } from '#libs/hardware';
import type { CoreLoad } from './core-load.ts';
import type { Setback } from './setback.ts';

/** Clocks take a moment to settle under a new load. */
const WARM_UP_SECONDS = 2;
const STRETCH_INTERVAL_SECONDS = 3;
/** One odd window should not end a trial. */
const SAMPLES_TO_END_EARLY = 4;

/** Measures clock stretch. That wakes the CPU it reads, so it only reads loaded ones. */
export class StretchGauge {
  private readonly meters: { core: number; meter: StretchMeter }[] = [];
  private stretchSamples = 0;
  private nextStretchSeconds = WARM_UP_SECONDS;

  constructor(
    sensors: Sensors,
    private readonly trial: Trial,
    loads: readonly CoreLoad[],
  ) {
    if (trial.stretchThresholdPercent === 0) return;
    for (const { core, cpus } of loads) {
      const meter = cpus[0] === undefined ? null : sensors.stretchMeter(cpus[0]);
      if (meter !== null) this.meters.push({ core, meter });
    }
  }

  /** Gives a setback once stretch is certain enough to end the trial. */
  async sample(loadSeconds: number): Promise<Setback | null> {
    if (loadSeconds < this.nextStretchSeconds) return null;
    this.nextStretchSeconds = loadSeconds + STRETCH_INTERVAL_SECONDS - 0.5;
    for (const { meter } of this.meters) await meter.sample();
    return ++this.stretchSamples >= SAMPLES_TO_END_EARLY && this.trial.onStretch === 'fail' ? this.excess() : null;
  }

  worstStretch(): { core: number; percent: number } | null {
    let worst: { core: number; percent: number } | null = null;
    for (const { core, meter } of this.meters) {
      const percent = meter.stretchPercent();
      if (percent !== null && (worst === null || percent > worst.percent)) worst = { core, percent };
    }
    return worst;
  }

  /** Stretch over the trial's threshold, as the failure it would be. */
  excess(): Setback | null {
    const worst = this.worstStretch();
    const threshold = this.trial.stretchThresholdPercent;
    if (worst === null || worst.percent <= threshold) return null;
    const detail = `Core ${worst.core} stretched its clock by ${worst.percent.toFixed(1)}%, over the threshold of ${threshold}%.`;
    return { verdict: 'stretch', cause: null, detail, blamedCore: worst.core, atMs: null };
  }
}
