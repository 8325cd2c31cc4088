export { Handles } from './calls.ts';
export { ServiceContext } from './context.ts';
export { ProbesController } from './probes.controller.ts';
export { type Listen, type RunningService, type ServiceOptions, startService } from './service.ts';
