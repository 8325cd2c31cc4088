import { existsSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { TuningOptions } from '#libs/contracts';
import { type Fleet, readFleetFile } from '#libs/emulator';
import { type SimulatedFleet, simulateFleet, simulateSession, summarize } from '#libs/simulation';
import { FleetLessons, warmStartFrom } from '#libs/tuning';
import { renderTable } from '../../cli/terminal/table.ts';
import { shared } from '../support/requirements.ts';
import { afterBiosChange, drawnFleet, fleetOf, type Kind, UNTOLD_KINDS } from './tuning.fleets.ts';

type Summary = SimulatedFleet['summary'];

interface Target {
  readonly stable: number;
  readonly hours: (seeds: readonly number[]) => number;
  readonly reboots?: number;
  readonly steps: number;
}

interface Scenario {
  readonly name: string;
  readonly target: Target;
  run(options: TuningOptions, seed: number): Summary;
}

const { values: flags } = parseArgs({
  options: {
    seeds: { type: 'string', default: '3' },
    only: { type: 'string', default: '' },
    fleet: { type: 'string' },
  },
});
const seedCount = Number(flags.seeds);
if (!Number.isInteger(seedCount) || seedCount < 1) throw new Error('--seeds must be a whole number from 1.');

const referencePath = flags.fleet ?? shared('fleets', 'reference-100.json');
const isDrawn = flags.fleet === undefined && !existsSync(referencePath);
const reference: Fleet = isDrawn ? drawnFleet({}, 100) : await readFleetFile(referencePath);

const ADAPTIVE = TuningOptions.parse({ strategy: 'adaptive' });
/** The narrowest guard band that leaves nearly all reference hosts stable. */
const CLASSIC = TuningOptions.parse({ strategy: 'classic', guardBand: 14 });

const mean = (values: readonly number[]): number => values.reduce((sum, value) => sum + value, 0) / values.length;

const tunings = new Map<string, { first: Summary; again(): Summary }>();

/** The reference campaign, and the one that follows it after a BIOS change. */
function tuningOf(options: TuningOptions, seed: number): { first: Summary; again(): Summary } {
  const key = `${options.strategy} ${seed}`;
  const known = tunings.get(key);
  if (known) return known;
  const lessons = new FleetLessons();
  const { hosts, summary } = simulateFleet(reference, options, seed, { lessons });
  const warmStarts = new Map(hosts.map(({ state }) => [state.host, warmStartFrom(state)]));
  const again = (): Summary =>
    simulateFleet(afterBiosChange(reference, seed), options, -seed, { lessons, warmStarts }).summary;
  tunings.set(key, { first: summary, again });
  return { first: summary, again };
}

const untold = (name: string, kinds: readonly Kind[]): Scenario => ({
  name: `untold: ${name}`,
  target: { stable: 0.95, hours: () => 7, steps: 9 },
  run: (options, seed) => simulateFleet(fleetOf(kinds, seed), options, seed).summary,
});

const SCENARIOS: readonly Scenario[] = [
  {
    name: 'reference',
    target: { stable: 0.98, hours: () => 2.8, reboots: 5, steps: 4.75 },
    run: (options, seed) => tuningOf(options, seed).first,
  },
  {
    name: 'reference, re-tuned',
    target: {
      stable: 0.98,
      hours: (seeds) => mean(seeds.map((seed) => tuningOf(ADAPTIVE, seed).first.meanHours)) / 2,
      steps: 5.5,
    },
    run: (options, seed) => tuningOf(options, seed).again(),
  },
  {
    name: 'each host alone',
    target: { stable: 0.97, hours: () => 4.5, steps: 8 },
    run: (options, seed) => summarize(reference.hosts.map((host) => simulateSession(host, options, seed))).summary,
  },
  ...UNTOLD_KINDS.map((kind) =>
    untold(`${kind.growth}, ${kind.firstFailureSeconds} s, relief ${kind.reliefPerIdleCore}`, [kind]),
  ),
  untold('all five in one fleet', UNTOLD_KINDS),
];

const seeds = Array.from({ length: seedCount }, (_, index) => index + 1);

function measure({ name, target, run }: Scenario, options: TuningOptions): Record<string, string> {
  process.stderr.write(`${name}, ${options.strategy} …\n`);
  const runs = seeds.map((seed) => run(options, seed));
  const stable = mean(runs.map(({ stableShare }) => stableShare));
  const hours = mean(runs.map(({ meanHours }) => meanHours));
  const reboots = mean(runs.map(({ meanReboots }) => meanReboots));
  const steps = mean(runs.map(({ meanStepsGivenUp }) => meanStepsGivenUp ?? Number.NaN));
  const isMet = (goal: Target): boolean =>
    stable >= goal.stable - 1e-9 &&
    hours <= goal.hours(seeds) &&
    reboots <= (goal.reboots ?? Infinity) &&
    steps <= goal.steps;
  return {
    fleet: name,
    strategy: options.strategy,
    stable: `${(100 * stable).toFixed(1)}%`,
    hours: hours.toFixed(2),
    reboots: reboots.toFixed(1),
    'steps given up': steps.toFixed(2),
    target: options !== ADAPTIVE ? '' : isMet(target) ? 'met' : 'MISSED',
  };
}

const chosen = SCENARIOS.filter(({ name }) => name.includes(flags.only));
const rows = chosen.flatMap((scenario) => [measure(scenario, ADAPTIVE), measure(scenario, CLASSIC)]);
const columns = Object.keys(rows[0] ?? {}).map((title) => ({
  title,
  cell: (row: Record<string, string>) => row[title],
}));
process.stdout.write(`${renderTable(rows, columns)}

Simulated means for a host, over ${seedCount} seeds. Classic has a guard band of ${CLASSIC.guardBand}.
The reference fleet is ${isDrawn ? '100 drawn 7950X hosts' : referencePath}.
`);
if (rows.some(({ target }) => target === 'MISSED')) process.exitCode = 1;
