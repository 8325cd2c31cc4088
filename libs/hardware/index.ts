export type * from './host/host.ts';
export type { Sensors, StretchMeter } from './sensors/sensors.ts';
