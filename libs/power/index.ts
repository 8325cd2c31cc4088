export { describeStuck } from './change/errors.ts';
export { HeldLatency } from './held-latency.ts';
export { PowerMonitor } from './monitor.ts';
export {
  POWER_HANDLERS,
  type PowerAccess,
  type PowerHandler,
  type PowerReadName,
  undoPowerChange,
} from './operations.ts';
