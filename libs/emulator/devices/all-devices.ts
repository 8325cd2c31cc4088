import { cpuTopology } from './cpu-topology.ts';
import { cpufreq } from './cpufreq.ts';
import { cpuinfo } from './cpuinfo.ts';
import type { Device } from './device.ts';
import { dmi } from './dmi.ts';
import { k10temp } from './k10temp.ts';
import { msr } from './msr.ts';
import { procfs } from './procfs.ts';
import { ryzenSmu } from './ryzen-smu.ts';

export const DEVICES: readonly Device[] = [procfs, cpuinfo, cpuTopology, cpufreq, dmi, k10temp, msr, ryzenSmu];
