import type { Load } from '#libs/contracts';
import { SHORT_TRIAL_SECONDS, slackStepsOf, WARM_TRIAL_SECONDS } from './frontier.ts';
import { voltsPerStep } from './requests.ts';
import {
  type AdaptiveState,
  diesOf,
  hasFailed,
  idsOf,
  PURPOSE,
  probeKeyOf,
  type Result,
  type TunedCore,
} from './state.ts';
import { isSameWorkload, isSecondary, isVector, loadName, loadOf, type Workload } from './workloads.ts';

/** One load on one set of cores, which must pass at the frontier. */
export interface Probe {
  readonly purpose: string;
  readonly cores: readonly TunedCore[];
  readonly load: Load;
  readonly durationSeconds: number;
  /** How far above the frontier it runs. */
  readonly slackSteps: number;
  /** Its trials so far. */
  readonly results: readonly Result[];
}

/** Probes of one kind learn from each other. Only whole dies run every workload; the rest take those that failed. */
export function kindName(purpose: string, load: Load): string {
  if (purpose === PURPOSE.wholeDie) return `${purpose} ${loadName(load)}`;
  return `${purpose} ${isVector(load) ? 'heavy' : 'light'}, ${load.pattern}, ${load.threads}`;
}

function groupResults({ results }: AdaptiveState): Map<string, Result[]> {
  const groups = new Map<string, Result[]>();
  for (const result of results) groups.set(result.probeKey, [...(groups.get(result.probeKey) ?? []), result]);
  return groups;
}

/** Droop may be worst at any number of busy cores. Each size of part covers the die, in different company. */
function partsOf(die: readonly TunedCore[], isBrief: boolean): TunedCore[][] {
  const half = Math.ceil(die.length / 2);
  const halves = [die.slice(0, half), die.slice(half)];
  const mostOf = [die.slice(0, -2), die.slice(2)];
  const pairs = die.slice(0, half).map((one, index) => [one, ...die.slice(half + index, half + index + 1)]);
  const parts = isBrief ? halves : [...mostOf, ...halves, ...pairs];
  return parts.filter((part) => part.length > 1 && part.length < die.length);
}

const failuresOf = ({ results }: AdaptiveState, purpose: string): Result[] =>
  results.filter((one) => one.purpose === purpose && hasFailed(one));

/** In the order in which they are tried, and by how often they have failed on this host. */
function orderWorkloads(
  state: AdaptiveState,
  ranked: readonly Workload[],
): Record<'inTurn' | 'byFailures', Workload[]> {
  // Those that have run keep their place, whatever the fleet learns meanwhile, or probes that passed would be replaced.
  const run = state.results.filter(({ purpose }) => purpose === PURPOSE.wholeDie);
  const inTurn = [
    ...new Set([...run.flatMap(({ load }) => ranked.filter((one) => isSameWorkload(one, load))), ...ranked]),
  ];
  const failures = failuresOf(state, PURPOSE.wholeDie);
  const timesFailed = (workload: Workload): number =>
    failures.filter((one) => isSameWorkload(workload, one.load)).length;
  return { inTurn, byFailures: inTurn.toSorted((a, b) => timesFailed(b) - timesFailed(a)) };
}

/** A core alone boosts the highest. The more that proves to matter on this host, the more loads each core runs. */
function singleLoadsOf(state: AdaptiveState, heavy: Workload, others: readonly Workload[]): Load[] {
  const { light, waking } = state.workloads;
  const loads = [
    loadOf(heavy, 'one'),
    loadOf(light, 'one', 'stop-and-go'),
    loadOf(light, 'one'),
    loadOf(light, 'one', waking),
    // Cores wake all day in service, so waking gets the most time.
    ...[heavy, ...others].map((one) => loadOf(one, 'all', 'stop-and-go')),
  ];
  const failures = failuresOf(state, PURPOSE.singleCore).length;
  if (failures === 0) return loads.slice(0, state.isBrief ? 1 : 2);
  // With no requests to level them, cores fail one by one, and their reboots take the time. The margin makes up for it.
  return failures > 1 && voltsPerStep(state) !== null ? loads : loads.slice(0, 6);
}

/**
 * All that must pass, in the order in which it is tried: whole dies first, since they test the most cores at once.
 * `ranked` has the workloads most likely to fail first. Where a kind of trial has failed, more of that kind is added.
 */
export function probesOf(state: AdaptiveState, ranked: readonly Workload[]): Probe[] {
  const { cores, workloads, isBrief } = state;
  const { inTurn, byFailures } = orderWorkloads(state, ranked);
  const [hardest = workloads.heavy] = byFailures;
  const heavy = byFailures.find(isVector) ?? hardest;
  const dies = diesOf(state);
  const groups = groupResults(state);
  const probes = new Map<string, Probe>();
  const add = (purpose: string, sets: readonly (readonly TunedCore[])[], loads: readonly Load[]): void => {
    const durationSeconds = purpose === PURPOSE.warm ? WARM_TRIAL_SECONDS : SHORT_TRIAL_SECONDS;
    const slackSteps = slackStepsOf(state, purpose);
    const named = sets.map((loaded) => ({ loaded, ids: idsOf(loaded).join() }));
    for (const load of loads) {
      const name = loadName(load);
      for (const { loaded, ids } of named) {
        const key = probeKeyOf(purpose, ids, name);
        probes.set(key, { purpose, cores: loaded, load, durationSeconds, slackSteps, results: groups.get(key) ?? [] });
      }
    }
  };

  const steady = inTurn.map((workload) => loadOf(workload, 'all'));
  const worst = [loadOf(hardest, 'all')];
  add(PURPOSE.wholeDie, dies, [...steady, loadOf(hardest, 'one'), loadOf(workloads.light, 'one', workloads.waking)]);
  if (dies.length > 1) add(PURPOSE.allCores, [cores], failuresOf(state, PURPOSE.allCores).length > 0 ? steady : worst);
  add(PURPOSE.warm, isBrief ? [cores] : dies, worst);
  const parts = dies.flatMap((die) => partsOf(die, isBrief));
  add(PURPOSE.partOfDie, parts, worst);
  const singles = cores.map((one) => [one]);
  const others = byFailures.filter((one) => one !== heavy && !isSecondary(one, workloads.all));
  add(PURPOSE.singleCore, singles, singleLoadsOf(state, heavy, others));
  return [...probes.values()];
}
