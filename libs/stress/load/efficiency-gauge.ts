import type { Measurement } from '#libs/contracts';
import type { EnergyMeter, Sensors } from '#libs/hardware';
import type { CoreLoad } from './core-load.ts';

/** Measures what a load gets done, and what that costs. */
export class EfficiencyGauge {
  private readonly energy: EnergyMeter | null;
  private readonly temperatures: number[] = [];

  constructor(
    private readonly sensors: Sensors,
    private readonly loads: readonly CoreLoad[],
  ) {
    this.energy = sensors.packageEnergyMeter();
  }

  /** Call it only while the load runs. */
  async sample(): Promise<void> {
    await this.energy?.sample();
    const celsius = await this.sensors.temperatureCelsius();
    if (celsius !== null) this.temperatures.push(celsius);
  }

  /** Ask once the loads have ended. Undefined unless each has told its rate. */
  result(): Measurement | undefined {
    const rates = this.loads.flatMap(({ opsPerSecond }) => opsPerSecond ?? []);
    if (rates.length === 0 || rates.length < this.loads.length) return undefined;
    const energy = this.energy?.total() ?? null;
    // The first half still shows the run before.
    const settled = this.temperatures.slice(Math.floor(this.temperatures.length / 2));
    return {
      opsPerSecond: sum(rates),
      watts: energy && energy.joules / energy.seconds,
      celsius: settled.length === 0 ? null : sum(settled) / settled.length,
    };
  }
}

const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);
