import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { summarize } from '#libs/simulation';
import { renderTable } from '../../cli/terminal/table.ts';
import { repoRoot } from '../support/requirements.ts';
import { verdict } from './processes.ts';

// Usage: npm run bench -- rail [HOSTS [SEED]]
const [count = 10, seed = 1] = process.argv.slice(2).map(Number);

/** Luck alone moves the gain of ten hosts by about two points, and a simulation is cheap to repeat. */
const FAILURE_SEEDS = ['1', '2', '3', '4', '5'];

function sessionsOf(...args: string[]) {
  const output = execFileSync(process.execPath, [join(repoRoot, 'bin/corefleet.js'), ...args, '--json'], {
    stdio: ['ignore', 'pipe', 'inherit'],
    maxBuffer: 2 ** 28,
  });
  const { hosts } = JSON.parse(output.toString());
  assert.equal(hosts.length, count);
  return hosts;
}

function rowOf(way: string, hosts) {
  const trials = hosts.reduce((sum, host) => sum + host.trials, 0) / hosts.length;
  return { way, trials, ...summarize(hosts.map((host) => ({ session: host, score: host }))) };
}

const directory = mkdtempSync(join(tmpdir(), 'corefleet-bench-'));
try {
  const fleet = join(directory, 'fleet.json');
  writeFileSync(fleet, JSON.stringify({ seed, siliconModel: 'rail', hosts: [{ name: 'n', count, cpu: '9950X' }] }));
  const paper = rowOf(
    'simulate',
    FAILURE_SEEDS.flatMap((luck) => sessionsOf('simulate', '--fleet', fleet, '--seed', luck)),
  );
  const real = rowOf('demo', sessionsOf('demo', '--fleet', fleet, '--exit'));
  const percent = (share, digits) => `${(100 * share).toFixed(digits)}%`;
  const columns = [
    { title: 'command', cell: (row) => row.way },
    { title: 'hours', cell: (row) => row.meanHours.toFixed(2) },
    { title: 'trials', cell: (row) => row.trials.toFixed(0) },
    { title: 'reboots', cell: (row) => row.meanReboots.toFixed(1) },
    { title: 'gain', cell: (row) => percent(row.gain, 0) },
    { title: 'yearly risk', cell: (row) => percent(row.meanYearlyRisk, 3) },
    { title: 'claimed', cell: (row) => percent(row.meanClaimedRisk, 2) },
  ];
  console.log(`${renderTable([paper, real], columns)}\n\nSimulated means over ${count} hosts with a 9950X.`);
  const near = (title, gap, most) => verdict(title, gap.toFixed(3), Math.abs(gap) <= most, `within ${most}`);
  near('Hours, as a share over those of simulate', real.meanHours / paper.meanHours - 1, 0.2);
  near('Reboots over those of simulate', real.meanReboots - paper.meanReboots, 1.5);
  near('Gain over that of simulate', real.gain - paper.gain, 0.05);
  near('Yearly risk over that of simulate', real.meanYearlyRisk - paper.meanYearlyRisk, 0.01);
} finally {
  rmSync(directory, { recursive: true, force: true });
}
