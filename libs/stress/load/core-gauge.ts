import type { CoreReading } from '#libs/contracts';
import type { Sensors } from '#libs/hardware';
import type { CoreLoad } from './core-load.ts';

/** A voltage can cost a command to the SMU, so it is read less often than a clock. */
const POLLS_A_VOLTAGE = 3;

/** Measures each loaded core's peak clock, voltage range and mean request. A reading can wake its CPU, so idle ones get none. */
export class CoreGauge {
  private readonly cores: { cpu: number; reading: CoreReading; requests: { sumVolts: number; count: number } }[];
  private polls = 0;

  constructor(
    private readonly sensors: Sensors,
    loads: readonly CoreLoad[],
  ) {
    this.cores = loads.map(({ core, cpus: [cpu = 0] }) => ({
      cpu,
      reading: { core, peakMhz: null, minVolts: null, maxVolts: null },
      requests: { sumVolts: 0, count: 0 },
    }));
  }

  get readings(): CoreReading[] {
    return this.cores.map(({ reading, requests: { sumVolts, count } }) => ({
      ...reading,
      ...(count > 0 && { requestVolts: Number((sumVolts / count).toFixed(5)) }),
    }));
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
    if (poll % POLLS_A_VOLTAGE !== 0) return;
    await this.sampleRequests();
    for (const { reading } of due(poll / POLLS_A_VOLTAGE)) {
      const volts = await this.sensors.coreVoltageVolts(reading.core);
      if (volts === null) continue;
      reading.minVolts = Math.min(volts, reading.minVolts ?? volts);
      reading.maxVolts = Math.max(volts, reading.maxVolts ?? volts);
    }
  }

  /** Of all cores at one instant: requests drift together, so only those read together compare. */
  private async sampleRequests(): Promise<void> {
    const requestVolts = await this.sensors.requestVolts();
    for (const { reading, requests } of this.cores) {
      const volts = requestVolts.get(reading.core);
      if (volts === undefined) continue;
      requests.sumVolts += volts;
      requests.count++;
    }
  }
}
