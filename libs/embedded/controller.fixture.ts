// A stand-in for the controller, for tests to kill: it starts one server and prints how to reach it.
import { lockDirectory, startNats, startPostgres } from './index.ts';

const [kind, directory] = process.argv.slice(2);
await lockDirectory(directory);
const { url, pid } = await (kind === 'postgres' ? startPostgres : startNats)({ directory });
console.log(JSON.stringify({ url, pid }));
