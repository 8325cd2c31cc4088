export { HeldLatency } from './held-latency.ts';
export { PowerMonitor } from './monitor.ts';
export { POWER_HANDLERS, type PowerAccess, type PowerHandler, type PowerReadName } from './operations.ts';
