export { type OrchestratorOptions, startOrchestrator } from './orchestrator.module.ts';
