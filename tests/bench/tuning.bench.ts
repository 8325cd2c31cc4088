import { existsSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { TuningOptions } from '#libs/contracts';
import { renderTable } from '../../cli/terminal/table.ts';
import { shared } from '../support/requirements.ts';
import { loadScenarios, missedTargets } from './tuning.scenarios.ts';

const { values: flags } = parseArgs({
  options: {
    seeds: { type: 'string', default: '3' },
    hosts: { type: 'string', default: '100' },
    only: { type: 'string', default: '' },
    classic: { type: 'string' },
  },
});
const [seedCount, hosts] = [Number(flags.seeds), Number(flags.hosts)];
if (![seedCount, hosts].every((count) => Number.isInteger(count) && count > 0) || !existsSync(shared('silicon'))) {
  process.stderr.write(`This benchmark needs ${shared('silicon')}. --seeds and --hosts are whole numbers from 1.\n`);
  process.exit(2);
}

const isClassic = flags.classic !== undefined;
const options = TuningOptions.parse(isClassic ? { strategy: 'classic', guardBand: Number(flags.classic) } : {});
const percent = (share, digits) => (share === null ? null : `${(100 * share).toFixed(digits)}%`);

const rows = [];
for (const { name, target, run } of await loadScenarios()) {
  if (!new RegExp(flags.only).test(name)) continue;
  const runs = Array.from({ length: seedCount }, (_, index) => run(options, index + 1, hosts));
  const mean = (key) => (runs[0][key] === null ? null : runs.reduce((sum, one) => sum + one[key], 0) / runs.length);
  const summary = Object.fromEntries(Object.keys(runs[0]).map((key) => [key, mean(key)]));
  const row = {
    silicon: name,
    'yearly risk': percent(summary.meanYearlyRisk, 2),
    claimed: percent(summary.meanClaimedRisk, 2),
    gain: percent(summary.gain, 0),
    mV: summary.meanSavedMillivolts?.toFixed(0),
    stable: percent(summary.stableShare, 1),
    'steps given up': summary.meanStepsGivenUp?.toFixed(1),
    hours: summary.meanHours.toFixed(2),
    reboots: summary.meanReboots.toFixed(1),
    missed: isClassic ? '' : missedTargets(summary, target, hosts).join(', '),
  };
  process.stderr.write(`${Object.values(row).join(' | ')}\n`);
  rows.push(row);
}
const columns = Object.keys(rows[0] ?? {}).map((title) => ({ title, cell: (row) => row[title] }));
process.stdout.write(`${renderTable(rows, columns)}\n\nSimulated means over ${hosts} hosts and ${seedCount} seeds.\n`);
if (rows.some(({ missed }) => missed !== '')) process.exitCode = 1;
