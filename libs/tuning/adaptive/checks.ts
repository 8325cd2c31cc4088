import type { Load, Offsets } from '#libs/contracts';
import type { TrialPlan } from '../strategy.ts';
import { SHORT_TRIAL_SECONDS } from './frontier.ts';
import { probingOffsets } from './requests.ts';
import { type AdaptiveState, diesOf, hasFailed, idsOf, PURPOSE, stockOffsets, type TunedCore } from './state.ts';
import { fullLoad, loadOf } from './workloads.ts';

/* The trials before and after the search. All are expected to pass, so they are forecast at no chance of failing. */

function check(
  purpose: string,
  cores: readonly TunedCore[],
  load: Load,
  durationSeconds: number,
  offsets: Offsets,
): TrialPlan {
  return { kind: 'trial', purpose, cores: idsOf(cores), load, durationSeconds, offsets, failureChance: 0 };
}

/** The stock check, and where it could read the cores' requests, a trial that shows how they follow the offsets. */
export function openingTrial(state: AdaptiveState): TrialPlan | null {
  const { cores, results, requestVolts, held } = state;
  const trial = (purpose: string, offsets: Offsets): TrialPlan =>
    check(purpose, cores, fullLoad(state.workloads), SHORT_TRIAL_SECONDS, offsets);
  // Version 0.1.0 forecast nothing, and its stock check read no requests.
  if (!results.some(({ purpose, failureChance }) => purpose === PURPOSE.stock && failureChance !== null))
    return trial(PURPOSE.stock, stockOffsets(state));
  const wantsRequests = PURPOSE.stock in requestVolts && held === null && cores.length > 1;
  const hasTried = results.some(({ purpose }) => purpose === PURPOSE.requests);
  return wantsRequests && !hasTried ? trial(PURPOSE.requests, probingOffsets(state)) : null;
}

/** The whole profile is in force, on the idle cores too, under loads and sets of cores that differ from the search's. */
export function lastChecks(state: AdaptiveState, offsets: Offsets): TrialPlan[] {
  const { cores, workloads, options } = state;
  const { all, heavy, light, waking } = workloads;
  const another = (index: number): Load => loadOf(all[(index + 1) % all.length] ?? heavy, 'one');
  const deepest = cores.toSorted((a, b) => (offsets[a.core] ?? 0) - (offsets[b.core] ?? 0));
  const loads: [readonly TunedCore[], Load][] = [
    [cores, fullLoad(state.workloads)],
    [cores, loadOf(light, 'one', waking)],
    ...diesOf(state).map((die, index): [TunedCore[], Load] => [die, another(index)]),
    [cores.filter((_, index) => index % 3 === 0), loadOf(heavy, 'all', 'stop-and-go')],
    [deepest.slice(0, 1), loadOf(light, 'one')],
  ];
  const totalSeconds = state.isBrief ? 0 : options.validateDurationSeconds;
  const durationSeconds = Math.max(SHORT_TRIAL_SECONDS, Math.ceil(totalSeconds / loads.length));
  return loads.map(([loaded, load]) => check(PURPOSE.lastCheck, loaded, load, durationSeconds, offsets));
}

/** How many of the last checks have passed at these offsets, since any other trial. */
export function lastChecksPassed({ results }: AdaptiveState, offsets: Offsets): number {
  const before = results.findLastIndex(
    (one) =>
      one.purpose !== PURPOSE.lastCheck ||
      hasFailed(one) ||
      Object.entries(offsets).some(([core, offset]) => one.offsets[core] !== offset),
  );
  return results.length - 1 - before;
}
