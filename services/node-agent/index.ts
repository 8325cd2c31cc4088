export { Agent, type AgentOptions } from './agent.ts';
export { agentCommand } from './command.ts';
export { type AgentConfig, Limits, loadAgentConfig, SYSTEM_STATE_DIRECTORY } from './config.ts';
export { Worker } from './work/worker.ts';
