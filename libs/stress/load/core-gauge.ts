import type { CoreReading } from '#libs/contracts';
import type { Sensors } from '#libs/hardware';
import type { CoreLoad } from './core-load.ts';

/** A voltage can cost a command to the SMU, so it is read less often than a clock. */
const POLLS_A_VOLTAGE = 3;

/** Measures each loaded core's peak clock and voltage range. A reading can wake its CPU, so idle ones get none. */
export class CoreGauge {
  private readonly cores: { cpu: number; reading: CoreReading }[];
  private polls = 0;

  constructor(
    private readonly sensors: Sensors,
    loads: readonly CoreLoad[],
  ) {
    this.cores = loads.map(({ core, cpus: [cpu = 0] }) => ({
      cpu,
      reading: { core, peakMhz: null, minVolts: null, maxVolts: null },
    }));
  }

  get readings(): CoreReading[] {
    return this.cores.map(({ reading }) => ({ ...reading }));
  }

  get peakMhz(): number | null {
    const peaks = this.cores.flatMap(({ reading }) => reading.peakMhz ?? []);
    return peaks.length === 0 ? null : Math.max(...peaks);
  }

  /** All cores the first time. From then on they take turns, which keeps a poll's cost the same however many. */
  async sample(): Promise<void> {
    const poll = this.polls++;
    const due = (turn: number): CoreGauge['cores'] =>
      this.cores.filter((_, index) => turn === 0 || index === turn % this.cores.length);
    for (const { cpu, reading } of due(poll)) {
      const mhz = await this.sensors.frequencyMhz(cpu);
      if (mhz !== null) reading.peakMhz = Math.max(mhz, reading.peakMhz ?? mhz);
    }
    for (const { reading } of poll % POLLS_A_VOLTAGE === 0 ? due(poll / POLLS_A_VOLTAGE) : []) {
      const volts = await this.sensors.coreVoltageVolts(reading.core);
      if (volts === null) continue;
      reading.minVolts = Math.min(volts, reading.minVolts ?? volts);
      reading.maxVolts = Math.max(volts, reading.maxVolts ?? volts);
    }
  }
}
