import { runProgram, VERSION } from '#libs/runtime';
import { agentCommand } from './command.ts';

// Not awaited: the bundle is made as CommonJS, which has no top-level await.
void runProgram(agentCommand('corefleet-agent').version(VERSION));
