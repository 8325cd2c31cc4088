import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { median } from 'simple-statistics';
import { BIN } from '../support/cli.ts';
import { shared } from '../support/requirements.ts';

const ROUNDS = 15;
const MAX_RATIO = 8;

const recording = process.argv[2] ?? shared('pepc-recordings', 'gnr0');
if (!existsSync(recording)) {
  process.stderr.write('Usage: npm run bench -- pstates RECORDING, where RECORDING is the folder of a 512-CPU host.\n');
  process.exit(2);
}

function timeMs(args: string[]) {
  const startMs = performance.now();
  const { status, stderr } = spawnSync(process.execPath, args, { encoding: 'utf8' });
  if (status !== 0) throw new Error(stderr);
  return performance.now() - startMs;
}

// In turns, so that a busy moment slows both alike.
const rounds = Array.from({ length: ROUNDS }, () => ({
  bareMs: timeMs(['-e', '0']),
  infoMs: timeMs([BIN, 'pstates', 'info', '-D', recording]),
}));
const bareMs = median(rounds.map((round) => round.bareMs));
const infoMs = median(rounds.map((round) => round.infoMs));
const ratio = infoMs / bareMs;
console.log(`node -e 0: ${bareMs.toFixed(0)} ms; pstates info: ${infoMs.toFixed(0)} ms (medians of ${ROUNDS})`);
console.log(`ratio ${ratio.toFixed(1)}, at most ${MAX_RATIO} wanted`);
process.exitCode = ratio <= MAX_RATIO ? 0 : 1;
