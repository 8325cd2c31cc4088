import * as z from 'zod';
import { Gap } from './machine.ts';
import { CoreTelemetry, Telemetry } from './telemetry.ts';

const reading = z.number().nullable();

/** `super-io` is an estimate: the board decides how that chip is wired and scaled. */
export const VoltageSource = z.enum(['pm-table', 'zenpower', 'amdgpu', 'super-io']);
export type VoltageSource = z.infer<typeof VoltageSource>;

export const CoreSensors = CoreTelemetry.extend({
  ccd: z.int(),
  temperatureCelsius: reading,
  voltageVolts: reading,
  /** Only of a core that was busy throughout the window. */
  stretchPercent: reading,
  /** The firmware's figure for how much it prefers this core. Higher is better. */
  ranking: z.int().nullable(),
});
export type CoreSensors = z.infer<typeof CoreSensors>;

/** Telemetry, and what costs too much to read with every heartbeat. Rates are means over the window. */
export const SensorReport = Telemetry.omit({ power: true }).extend({
  windowSeconds: z.number(),
  /** Only where it differs from the control temperature by design. */
  dieTemperatureCelsius: reading,
  coreVoltageSource: VoltageSource.nullable(),
  socVoltageSource: VoltageSource.nullable(),
  bclkMhz: reading,
  cores: z.array(CoreSensors),
  gaps: z.array(Gap),
});
export type SensorReport = z.infer<typeof SensorReport>;
