import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { median } from 'simple-statistics';
import { BIN } from '../support/cli.ts';

const ROUNDS = 7;
const MAX_RATIO = 10;
const START_SECONDS = 600;
const CPUS = ['7950X', 'xeon-tpmi', 'hybrid-client', 'grace-hopper'];

const directory = mkdtempSync(join(tmpdir(), 'corefleet-bench-'));
const [fleet, client] = [join(directory, 'fleet.json'), join(directory, 'data/client.json')];
writeFileSync(fleet, JSON.stringify({ hosts: CPUS.map((cpu) => ({ name: `${cpu}-`, count: 25, cpu })) }));
const upArgs = ['up', '--data', join(directory, 'data'), '--port', '0', '--emulate', fleet];
const up = spawn(process.execPath, [BIN, ...upArgs], { stdio: 'ignore' });
const ended = once(up, 'exit');

let lastMhz = 1000;

/** Each call asks for a new value, so that every host has something to write. */
function timeMs(selector: string, hostCount: number) {
  const { url, token } = JSON.parse(readFileSync(client, 'utf8'));
  lastMhz += 50;
  const args = ['pstates', 'config', '-H', selector, '--max-freq', `${lastMhz}MHz`, '--yes', '--json'];
  const env = { ...process.env, COREFLEET_URL: url, COREFLEET_TOKEN: token };
  const startMs = performance.now();
  const { status, stdout, stderr } = spawnSync(process.execPath, [BIN, ...args], { encoding: 'utf8', env });
  const tookMs = performance.now() - startMs;
  if (status !== 0) throw new Error(stderr);
  const changed = JSON.parse(stdout).hosts.filter(({ changes }) => changes[0].differs);
  if (changed.length !== hostCount) throw new Error(`${changed.length} hosts changed, not ${hostCount}.`);
  return tookMs;
}

try {
  for (let waited = 0; !existsSync(client); waited++) {
    if (up.exitCode !== null || waited > START_SECONDS) throw new Error('corefleet up did not start.');
    await sleep(1000);
  }
  // In turns, so that a busy moment slows both alike.
  const rounds = Array.from({ length: ROUNDS }, () => ({
    oneMs: timeMs('xeon-tpmi-01', 1),
    allMs: timeMs('all', 100),
  }));
  const [oneMs, allMs] = [median(rounds.map((round) => round.oneMs)), median(rounds.map((round) => round.allMs))];
  console.log(`one host: ${oneMs.toFixed(0)} ms; 100 hosts: ${allMs.toFixed(0)} ms (medians of ${ROUNDS})`);
  console.log(`ratio ${(allMs / oneMs).toFixed(1)}, at most ${MAX_RATIO} wanted`);
  process.exitCode = allMs / oneMs <= MAX_RATIO ? 0 : 1;
} finally {
  up.kill('SIGTERM');
  await ended;
  rmSync(directory, { recursive: true, force: true });
}
