import { withCommandFirst } from './arguments.ts';
import { PEPC_COMMANDS } from './power/commands.ts';

process.argv.push(...withCommandFirst(process.argv.splice(2)));
const [, , name = ''] = process.argv;
if (Object.hasOwn(PEPC_COMMANDS, name)) {
  await (await import('./power/main.ts')).runAlone(name);
} else {
  const [{ runProgram }, { buildProgram }] = await Promise.all([import('#libs/runtime'), import('./program.ts')]);
  await runProgram(await buildProgram(name));
}
