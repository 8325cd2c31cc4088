export type { RemotePower } from './dispatch/power-cycler.service.ts';
export { type OrchestratorOptions, startOrchestrator } from './orchestrator.module.ts';
