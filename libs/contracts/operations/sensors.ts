import { MemoryReport } from '../memory.ts';
import { SensorReport } from '../sensors.ts';
import { fields } from '../validation.ts';
import type { Operation } from './operation.ts';

export const SENSOR_OPERATIONS = {
  'sensors.get': {
    access: 'read',
    summary: "Measure hosts' temperatures, voltages, clocks and power for a second",
    route: ['GET', 'sensors'],
    input: fields({}),
    output: SensorReport,
  },
  'memory.get': {
    access: 'read',
    summary: "Read hosts' memory modules, their timings and temperatures, and the memory clocks",
    route: ['GET', 'memory'],
    input: fields({}),
    output: MemoryReport,
  },
} as const satisfies Record<string, Operation>;
