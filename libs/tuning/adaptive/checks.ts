import assert from 'node:assert/strict';
import type { Offsets, Revision } from '#libs/contracts';
import type { TrialPlan } from '../strategy.ts';
import { clamp } from './numbers.ts';
import { planOf } from './search.ts';
import {
  type AdaptiveState,
  coveredLoads,
  type Inquiry,
  isSearched,
  observationsOf,
  type Series,
  type Suspect,
} from './state.ts';

/* Trials that are run whatever they are expected to teach. */

export const STOCK = 'stock';
export const TOGETHER = 'validation_together';
export const INQUIRY = 'inquiry';
const HELD = 'validation_part';

const STOCK_SECONDS = 30;
const TOGETHER_SECONDS = 60;

const countOf = (series: Series, purpose: string): number => series.filter((one) => one.purpose === purpose).length;

function check(
  { loads }: AdaptiveState,
  purpose: string,
  { cores, load, durationSeconds }: Suspect,
  offsets: Offsets,
): TrialPlan {
  return {
    kind: 'trial',
    purpose,
    cores: cores.toSorted((a, b) => a - b),
    load: loads[load] ?? loads.shared,
    durationSeconds,
    offsets,
  };
}

const only = (offsets: Offsets, cores: readonly number[]): Offsets =>
  Object.fromEntries(Object.entries(offsets).filter(([core]) => cores.includes(Number(core))));

const allCores = ({ cores }: AdaptiveState): number[] => cores.map(({ core }) => core);

export function stockTrial(state: AdaptiveState): TrialPlan {
  return check(state, STOCK, { cores: allCores(state), load: 'shared', durationSeconds: STOCK_SECONDS }, {});
}

/** A core that may fail even at stock gets a long trial there, under the load that it bears worst. */
export function stockDoubtTrial(state: AdaptiveState, { cores, model }: Revision): TrialPlan | null {
  for (const { core, stock, series } of state.cores) {
    const revised = cores.find((one) => one.core === core);
    if (revised === undefined || revised.limit.shallowest - model.doubtSteps <= stock) continue;
    const load = revised.bindingLoad;
    const isSuspect = series[load].some(({ verdict }) => verdict !== 'pass');
    if (!isSuspect || countOf(series[load], STOCK) > 0) continue;
    const durationSeconds = Math.round(clamp(4 * model.firstFailureSeconds, STOCK_SECONDS, 1800));
    return planOf(state, STOCK, { cores: [core], load, offset: stock, durationSeconds });
  }
  return null;
}

export function togetherSeconds({ held, options }: AdaptiveState): number {
  return held === null ? TOGETHER_SECONDS : options.validateDurationSeconds;
}

export function togetherTrial(state: AdaptiveState, offsets: Offsets): TrialPlan {
  return check(
    state,
    TOGETHER,
    { cores: allCores(state), load: 'shared', durationSeconds: togetherSeconds(state) },
    offsets,
  );
}

export function inquiryTrial(state: AdaptiveState, { untried: [suspect], offsets }: Inquiry): TrialPlan {
  assert(suspect, 'an inquiry has no suspect left');
  return check(state, INQUIRY, suspect, only(offsets, suspect.cores));
}

/**
 * The next check of a profile to validate: each core under each load, then each die's deepest two, half and all. The
 * whole profile is in force, but for the cores that have failed.
 */
export function heldTrial(state: AdaptiveState, held: Offsets): TrialPlan | null {
  const loads = coveredLoads(state);
  const durationSeconds = Math.ceil(state.options.validateDurationSeconds / loads.length);
  const sound = state.cores.filter((one) => !isSearched(state, observationsOf(one)));
  const offsets = only(
    held,
    sound.map(({ core }) => core),
  );
  for (const { core, series } of sound) {
    const load = loads.find((one) => countOf(series[one], HELD) === 0);
    if (load !== undefined) return check(state, HELD, { cores: [core], load, durationSeconds }, offsets);
  }
  for (const { cores, series } of state.dies.filter((die) => !isSearched(state, die.series))) {
    const counts = [...new Set([2, Math.ceil(cores.length / 2), cores.length])].filter(
      (count) => count >= 2 && count <= cores.length,
    );
    const count = counts[countOf(series, HELD)];
    if (count === undefined) continue;
    const deepest = cores.toSorted((a, b) => (held[a] ?? 0) - (held[b] ?? 0)).slice(0, count);
    return check(
      state,
      HELD,
      { cores: deepest, load: 'shared', durationSeconds },
      { ...offsets, ...only(held, deepest) },
    );
  }
  return null;
}
