import { runProgram, VERSION } from '#libs/runtime';
import { agentCommand } from './command.ts';

await runProgram(agentCommand('corefleet-agent').version(VERSION));
