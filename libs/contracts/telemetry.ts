import * as z from 'zod';
import { CoreId } from './machine.ts';

const reading = z.number().nullable();

export const CoreTelemetry = z.object({
  core: CoreId,
  frequencyMhz: reading,
  /** The boost ceiling, as far as the kernel knows it. */
  maxFrequencyMhz: reading,
  /** Of the core's busiest thread. */
  usagePercent: reading,
  powerWatts: reading,
});
export type CoreTelemetry = z.infer<typeof CoreTelemetry>;

/**
 * One reading of a host's sensors. What the host lacks is null or left out, never zero.
 * Usage is the mean since the reading before. So is package power, unless it comes from the PM table.
 */
export const Telemetry = z.object({
  temperatureCelsius: reading,
  /** Of all packages together. */
  packagePowerWatts: reading,
  coreVoltageVolts: reading,
  socVoltageVolts: reading,
  ccds: z.array(z.object({ ccd: z.int(), temperatureCelsius: z.number() })),
  cores: z.array(CoreTelemetry),
});
export type Telemetry = z.infer<typeof Telemetry>;
