export { errnoOf } from './host/errno.ts';
export type * from './host/host.ts';
export { createLinuxHost } from './host/linux/linux-host.ts';
export { readOptionalText } from './host/optional.ts';
export { runToEnd } from './host/run-to-end.ts';
export type { Sensors, StretchMeter } from './sensors/sensors.ts';
