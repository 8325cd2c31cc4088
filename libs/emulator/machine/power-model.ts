/** Round figures of the right size, not measurements. docs/emulator.md gives the same formulas. */
export const UNCORE_WATTS = 18;
/** An emulated GPU is always idle. */
export const GPU_WATTS = 78;
const GRACE_MEMORY_WATTS = 12;

export const VOLTS_PER_STEP = 0.004;
const VOLTS = { base: 0.45, perGhz: 0.15 };
const WATTS_PER_VOLT_SQUARED_GHZ = { idle: 0.14, light: 0.9, heavy: 1.15 };
const CELSIUS = { base: 35, perHottestCoreWatt: 1.9, perDieWatt: 0.22, perPackageWatt: 0.1 };

export type Effort = keyof typeof WATTS_PER_VOLT_SQUARED_GHZ;

export function coreVolts(mhz: number, offset: number): number {
  return VOLTS.base + (VOLTS.perGhz * mhz) / 1000 + VOLTS_PER_STEP * offset;
}

/** The Curve Optimizer steps that move a core's voltage as far as this much clock does. */
export function stepsOfClock(mhz: number): number {
  return (VOLTS.perGhz * mhz) / 1000 / VOLTS_PER_STEP;
}

export function coreWatts(effort: Effort, mhz: number, volts: number): number {
  return (WATTS_PER_VOLT_SQUARED_GHZ[effort] * volts ** 2 * mhz) / 1000;
}

/** By the rails of Grace's meters. */
export function graceWatts(packageWatts: number): Record<'Grace' | 'CPU' | 'SysIO', number> {
  return { Grace: packageWatts + GRACE_MEMORY_WATTS, CPU: packageWatts - UNCORE_WATTS, SysIO: UNCORE_WATTS };
}

/** Where a die's temperature would settle if the firmware did nothing about it. */
export function settledCelsius(wattsOfItsCores: readonly number[], packageWatts: number, smallCooler: boolean): number {
  const rise =
    CELSIUS.perHottestCoreWatt * Math.max(...wattsOfItsCores) +
    CELSIUS.perDieWatt * wattsOfItsCores.reduce((sum, watts) => sum + watts, 0) +
    CELSIUS.perPackageWatt * packageWatts;
  return CELSIUS.base + rise * (smallCooler ? 2 : 1);
}
