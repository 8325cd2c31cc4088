import { aspm } from './aspm.ts';
import { cpufreq } from './cpufreq.ts';
import { cpuidle } from './cpuidle.ts';
import { hotplug } from './hotplug.ts';
import { intelRegisters } from './intel-registers.ts';
import type { Driver } from './layout.ts';
import { graceMeters, raplZones, thermalZone } from './meters.ts';
import { uncore } from './uncore.ts';

export const DRIVERS: readonly Driver[] = [
  hotplug,
  cpufreq,
  cpuidle,
  aspm,
  intelRegisters,
  uncore,
  raplZones,
  graceMeters,
  thermalZone,
];
