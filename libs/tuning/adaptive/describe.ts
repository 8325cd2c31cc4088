import { type Claims, type CoreLoad, type CoreProgress, formatCpuList, type Offsets } from '#libs/contracts';
import { NO_CLAIMS, type SearchView, type Underway } from '../strategy.ts';
import { savingOf } from './requests.ts';
import { type AdaptiveState, hasFailed, offsetsOf, PURPOSE, type TunedCore } from './state.ts';
import { isVector, workloadName } from './workloads.ts';

/** Trials that prove no probe: the opening, the descent, retries and the last check. */
const TYPICAL_EXTRA_TRIALS = 25;

/** The profile, or the best so far. */
export function bestOffsets({ assessment, revision, held, cores }: AdaptiveState): Offsets {
  const earlier = (core: number): number | undefined => revision?.cores.find((one) => one.core === core)?.offset;
  return (
    assessment?.conclusion.offsets ?? offsetsOf(cores, ({ core, stock }) => earlier(core) ?? held?.[core] ?? stock)
  );
}

function isChecked({ results }: AdaptiveState): boolean {
  const last = results.at(-1);
  return last?.purpose === PURPOSE.lastCheck && !hasFailed(last);
}

/** Validating a profile proves no risk of its own. */
export function claimsOf(state: AdaptiveState): Claims {
  const { assessment, revision, held } = state;
  if (held !== null) return NO_CLAIMS;
  if (assessment === null)
    return { ...NO_CLAIMS, riskPercent: revision?.riskPercent ?? null, byEarlierSearch: revision !== null };
  const { offsets, riskPercent } = assessment.conclusion;
  return { riskPercent, saving: savingOf(state, offsets, isChecked(state)), byEarlierSearch: false };
}

export function loadsNotCovered({ workloads }: AdaptiveState): CoreLoad[] {
  if (workloads.all.every(isVector)) return ['light'];
  return workloads.all.some(isVector) ? [] : ['heavy'];
}

function stageOf({ trial, purpose }: Underway): string {
  if (purpose === PURPOSE.stock) return 'stock check';
  if (purpose === PURPOSE.requests) return 'reading voltage requests';
  const subject = `${trial.cores.length > 1 ? 'cores' : 'core'} ${formatCpuList(trial.cores)}`;
  if (purpose === PURPOSE.lastCheck) return `validating ${subject}`;
  const offset = Math.max(...trial.cores.map((core) => trial.offsets?.[core] ?? 0));
  return `searching ${subject} at ${offset}, ${workloadName(trial.load)}`;
}

function describeCore(
  state: AdaptiveState,
  { core, ccd }: TunedCore,
  best: Offsets,
  underway: Underway | null,
): CoreProgress {
  const seen = state.results.filter((one) => one.cores.includes(core) && one.purpose !== PURPOSE.stock);
  const failures = state.results.filter(({ charged }) => charged.includes(core));
  const failedAt = Math.max(...failures.map(({ offsets }) => offsets[core] ?? 0));
  const passedAt = seen
    .flatMap((one) => (hasFailed(one) ? [] : (one.offsets[core] ?? 0)))
    .filter((offset) => offset > failedAt);
  const searchPhase = seen.length === 0 ? 'not_started' : failures.length > 0 ? 'fine_search' : 'coarse_search';
  const isDone = underway === null && isChecked(state);
  return {
    core,
    ccd,
    phase: isDone ? 'confirmed' : underway?.purpose === PURPOSE.lastCheck ? 'confirming' : searchPhase,
    offset: (underway?.trial.cores.includes(core) ? underway.trial.offsets : best)?.[core] ?? 0,
    bestOffset: passedAt.length === 0 ? null : Math.min(...passedAt),
    trials: seen.length,
    lastVerdict: seen.at(-1)?.verdict ?? null,
  };
}

export function describeAdaptive(state: AdaptiveState, underway: Underway | null): SearchView {
  const { results, cores, assessment } = state;
  const isDone = underway === null && isChecked(state);
  const share = results.length / ((assessment?.conclusion.probes ?? Infinity) + TYPICAL_EXTRA_TRIALS);
  const best = bestOffsets(state);
  return {
    stage: underway === null ? (isDone ? 'profile found' : 'between trials') : stageOf(underway),
    progress: isDone ? 1 : Math.min(0.99, share),
    validated: isDone,
    claims: claimsOf(state),
    cores: cores.map((core) => describeCore(state, core, best, underway)),
    loadsNotCovered: loadsNotCovered(state),
  };
}
