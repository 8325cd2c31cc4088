import { TuningOptions } from '#libs/contracts';
import { parseFleet } from '#libs/emulator';
import { type SimulatedFleet, simulateFleet } from '#libs/simulation';
import { FleetLessons, startedWarm, warmStartFrom } from '#libs/tuning';
import { weakened } from '../../libs/emulator/silicon/models.ts';
import { compareBios } from '../../services/history/comparison/compare-bios.ts';
import type { TunedSession } from '../../services/history/comparison/pairing.ts';
import { limitOf, searchOf } from '../../services/history/projection/core-summaries.ts';
import { NO_RUNS } from '../../services/history/queries/run-search.ts';

/** How well `history compare` finds a known shift from the adaptive strategy's frontiers, simulated. */
const [siliconModel] = process.argv.slice(2);
const fleet = parseFleet({
  seed: 5,
  hosts: ['5600X', '7700X', '9700X'].map((cpu) => ({
    name: `${cpu}-`,
    count: 12,
    cpu,
    bios: 'old',
    ...(siliconModel && { siliconModel }),
  })),
});

const CASES = [
  { shift: 0, warmStart: false },
  { shift: 0, warmStart: false, guardBand: 6 },
  { shift: 4, warmStart: false },
  { shift: -4, warmStart: false },
  { shift: 0, warmStart: true },
  { shift: 4, warmStart: true },
  { shift: -4, warmStart: true },
];

function sessionsOf({ hosts }: SimulatedFleet): TunedSession[] {
  return hosts.flatMap(({ session, state }) => {
    const search = searchOf(state);
    if (!search || !session.context || session.status !== 'completed') return [];
    const cores = search.findings.map(({ core }) => ({
      ...{ core, offset: null, trials: 0, failures: 0, lastVerdict: null },
      ...limitOf(core, { passedAt: null, failedAt: null }, search),
    }));
    return { ...session, context: session.context, cores, warm: startedWarm(state) };
  });
}

const totals = { ...NO_RUNS, trials: 0, failures: 0, crashes: 0, machineChecks: 0 };
for (const { shift, ...options } of CASES) {
  const lessons = new FleetLessons();
  const before = simulateFleet(fleet, TuningOptions.parse({}), 1, { lessons });
  const profiles = before.hosts.flatMap(({ state }) => {
    const start = options.warmStart ? warmStartFrom(state) : null;
    return start ? [[state.host, start] as const] : [];
  });
  const hosts = fleet.hosts.map((spec) => ({ ...spec, bios: 'new', silicon: weakened(spec, shift, {}) }));
  const flashed = { ...fleet, hosts };
  const after = simulateFleet(flashed, TuningOptions.parse(options), 2, { lessons, warmStarts: new Map(profiles) });
  const sessions = [...sessionsOf(after), ...sessionsOf(before)];
  const { summary } = compareBios({ ...totals, bios: 'old' }, { ...totals, bios: 'new' }, sessions);
  console.log(`shift ${shift}, ${JSON.stringify(options)}: ${summary}`);
}
