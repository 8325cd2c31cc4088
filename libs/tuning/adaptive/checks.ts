import type { Offsets, Revision } from '#libs/contracts';
import type { TrialPlan } from '../strategy.ts';
import { clamp } from './numbers.ts';
import { planOf } from './search.ts';
import { type AdaptiveState, coveredLoads, type Inquiry, isSearched, observationsOf, type Series } from './state.ts';

/* Trials that are run whatever they are expected to teach. */

export const STOCK = 'stock';
export const TOGETHER = 'validation_together';
export const INQUIRY = 'inquiry';
const ALONE = 'validation_alone';

const STOCK_SECONDS = 30;
const TOGETHER_SECONDS = 60;
/** A failure that came once may not come again as fast. */
const INQUIRY_FACTOR = 3;

const countOf = (series: Series, purpose: string): number => series.filter((one) => one.purpose === purpose).length;

function sharedTrial({ loads }: AdaptiveState, purpose: string, cores: readonly number[], all: Offsets, durationSeconds: number): TrialPlan {
  const offsets = Object.fromEntries(Object.entries(all).filter(([core]) => cores.includes(Number(core))));
  return { kind: 'trial', purpose, cores: cores.toSorted((a, b) => a - b), load: loads.shared, durationSeconds, offsets };
}

const allCores = ({ cores }: AdaptiveState): number[] => cores.map(({ core }) => core);

export function stockTrial(state: AdaptiveState): TrialPlan {
  return sharedTrial(state, STOCK, allCores(state), {}, STOCK_SECONDS);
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
  return sharedTrial(state, TOGETHER, allCores(state), offsets, togetherSeconds(state));
}

export function inquiryTrial(state: AdaptiveState, { untried, offsets, durationSeconds }: Inquiry): TrialPlan {
  const cores = state.dies.find(({ ccd }) => ccd === untried[0])?.cores ?? [];
  return sharedTrial(state, INQUIRY, cores, offsets, INQUIRY_FACTOR * durationSeconds);
}

/** The next check of a profile to validate: each core under each load, then each die's deepest two, half and all. */
export function heldTrial(state: AdaptiveState, held: Offsets): TrialPlan | null {
  const loads = coveredLoads(state);
  const durationSeconds = Math.ceil(state.options.validateDurationSeconds / loads.length);
  for (const record of state.cores.filter((one) => !isSearched(state, observationsOf(one)))) {
    const load = loads.find((one) => countOf(record.series[one], ALONE) === 0);
    if (load === undefined) continue;
    return { ...sharedTrial(state, ALONE, [record.core], held, durationSeconds), load: state.loads[load] ?? state.loads.shared };
  }
  for (const { cores, series } of state.dies.filter((die) => !isSearched(state, die.series))) {
    const counts = [...new Set([2, Math.ceil(cores.length / 2), cores.length])].filter((count) => count >= 2 && count <= cores.length);
    const count = counts[countOf(series, ALONE)];
    if (count === undefined) continue;
    const deepest = cores.toSorted((a, b) => (held[a] ?? 0) - (held[b] ?? 0)).slice(0, count);
    return sharedTrial(state, ALONE, deepest, held, durationSeconds);
  }
  return null;
}
