import { randomInt } from 'node:crypto';
import { runFaults } from '../faults/run.ts';

const given = process.argv.slice(2).map(Number);
if (given.length > 3 || !given.every((value) => Number.isSafeInteger(value) && value > 0)) {
  console.error('Usage: npm run bench -- faults [FAULTS [SEED [HOSTS]]], each a whole number above 0.');
  process.exit(2);
}
const [faults = 500, seed = randomInt(1, 1_000_000), hosts = 3] = given;
const seconds = () => Math.round(performance.now() / 1000);

console.log(`${faults} faults on ${hosts} hosts, seed ${seed}`);
const onRound = (done: number, orders: number) =>
  console.log(`${done} faults and ${orders} orders after ${seconds()} s`);
console.log(await runFaults({ seed, faults, hosts, onRound }));
console.log(`Every check held, after ${seconds()} s.`);
