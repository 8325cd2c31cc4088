// The build bundles this entry with all that it imports. Loading those files one by one would take longer than
// reading every setting of a large host.
import { Command } from 'commander';
import { runProgram } from '#libs/runtime';
import { PEPC_COMMANDS } from './commands.ts';

export async function runAlone(name: string): Promise<void> {
  const program = new Command('corefleet').enablePositionalOptions();
  const load = PEPC_COMMANDS[name];
  await runProgram(load ? program.addCommand(await load()) : program);
}
