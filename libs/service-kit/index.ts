export { Handles } from './calls.ts';
export { ServiceContext } from './context.ts';
export type { Listen } from './http.ts';
export { Looping } from './looping.ts';
export { ProbesController } from './probes.controller.ts';
export { type RunningService, type ServiceOptions, startService } from './service.ts';
