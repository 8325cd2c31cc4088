import type { Gap, Telemetry } from '#libs/contracts';

/** A host's sensors, found once and then cheap to read. A reading that is absent or fails is null, never zero. */
export interface Sensors {
  /** What this host cannot measure, with the remedy. */
  readonly gaps: readonly Gap[];
  /** The CPU's control temperature. */
  temperatureCelsius(): Promise<number | null>;
  frequencyMhz(cpu: number): Promise<number | null>;
  /** Null where clock stretch cannot be measured. Sampling wakes the CPU, so use it on a loaded one only. */
  stretchMeter(cpu: number): StretchMeter | null;
  telemetry(): Promise<Telemetry>;
}

/** Compares the clock delivered with the clock asked for, over the windows between samples. */
export interface StretchMeter {
  sample(): Promise<void>;
  /** Over the windows in which the CPU was busy throughout; null while there has been none. */
  stretchPercent(): number | null;
}
