import { cpuTimes } from './cpu-times.ts';
import { cpuTopology } from './cpu-topology.ts';
import { cpufreq } from './cpufreq.ts';
import { cpuinfo } from './cpuinfo.ts';
import type { Device } from './device.ts';
import { dmi } from './dmi.ts';
import { k10temp } from './k10temp.ts';
import { msr } from './msr.ts';
import { preferredCores } from './preferred-cores.ts';
import { procfs } from './procfs.ts';
import { rapl } from './rapl.ts';
import { ryzenSmu } from './ryzen-smu.ts';
import { spdHubs } from './spd-hubs.ts';
import { superIo } from './super-io.ts';
import { watchdog } from './watchdog.ts';

export const DEVICES: readonly Device[] = [
  procfs,
  cpuinfo,
  cpuTopology,
  cpufreq,
  dmi,
  cpuTimes,
  preferredCores,
  k10temp,
  superIo,
  spdHubs,
  rapl,
  msr,
  ryzenSmu,
  watchdog,
];
