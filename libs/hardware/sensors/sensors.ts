import type { Gap, Telemetry } from '#libs/contracts';

/** A host's sensors, found once and then cheap to read. A reading that is absent or fails is null, never zero. */
export interface Sensors {
  /** What this host cannot measure that a trial would use, with the remedy. */
  readonly gaps: readonly Gap[];
  /** The CPU's control temperature. */
  temperatureCelsius(): Promise<number | null>;
  frequencyMhz(cpu: number): Promise<number | null>;
  /** The core's own voltage where the SMU tells it, or else that of the rail that feeds all cores. */
  coreVoltageVolts(core: number): Promise<number | null>;
  /**
   * By core, the voltage that it asks of the rail. Only of cores that the SMU shows as busy, since a sleeping one asks
   * for nothing. Empty where the PM table has no such figures.
   */
  requestVolts(): Promise<ReadonlyMap<number, number>>;
  /** Null where clock stretch cannot be measured. Sampling wakes the CPU, so use it on a loaded one only. */
  stretchMeter(cpu: number): StretchMeter | null;
  /** A new meter of all packages together. Null where their energy cannot be read. */
  packageEnergyMeter(): EnergyMeter | null;
  /**
   * Reads no MSR, and leaves out what would wake one of `restingCores`.
   * Rates are means since the call before, so the first has none.
   */
  telemetry(restingCores?: readonly number[]): Promise<Telemetry>;
}

/** Compares the clock delivered with the clock asked for, over the windows between samples. */
export interface StretchMeter {
  sample(): Promise<void>;
  /** Over the windows in which the CPU was busy throughout; null while there has been none. */
  stretchPercent(): number | null;
}

export interface Energy {
  readonly joules: number;
  readonly seconds: number;
}

/** Adds up a counter that wraps. Sample it at the start, at the end, and at least every 30 seconds between. */
export interface EnergyMeter {
  /** Gives the energy since the sample before, if that is known. */
  sample(): Promise<Energy | null>;
  /** Leaves out both the energy and the time of a window that cannot be trusted. Null while there is no other. */
  total(): Energy | null;
}
