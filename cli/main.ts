import { runProgram } from '#libs/runtime';
import { withCommandFirst } from './arguments.ts';
import { buildProgram } from './program.ts';

process.argv.push(...withCommandFirst(process.argv.splice(2)));
await runProgram(await buildProgram(process.argv[2]));
