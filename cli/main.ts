import { runProgram } from '#libs/runtime';
import { buildProgram } from './program.ts';

await runProgram(await buildProgram(process.argv[2]));
