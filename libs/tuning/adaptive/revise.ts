import assert from 'node:assert/strict';
import type { FleetModel, Lessons, LimitEstimate, Revision } from '#libs/contracts';
import { type BelievedDie, believe } from './beliefs.ts';
import { bindingWeight } from './core-belief.ts';
import { sharesWith } from './die-belief.ts';
import { fitModel } from './lessons.ts';
import { rounded } from './numbers.ts';
import { type Choice, chooseProfile } from './profile.ts';
import { type AdaptiveState, CORE_LOADS } from './state.ts';
import { chooseStudy, studyLesson } from './study.ts';
import { believedLessons, plainLessons, storedLessons } from './teach.ts';
import { type Axis, bellOf, quantile, type Weights } from './weights.ts';

/** How far above its mean a limit is expected to be valued once its own search is done. */
const FINAL_MARGIN_STEPS = 1;
/** An offset clears a belief's value by about this much, so the end of the range must be cleared by more. */
const RANGE_MARGIN_STEPS = 2;

function estimateOf(shares: Weights, { deepest }: Axis, { doubtSteps }: FleetModel): LimitEstimate {
  const limitAt = (level: number): number => deepest + quantile(shares, level);
  return { estimate: limitAt(0.5), deepest: limitAt(0.025), shallowest: limitAt(0.975) + doubtSteps };
}

function conclude(
  state: AdaptiveState,
  die: BelievedDie,
  model: FleetModel,
  choices: readonly Choice[],
): Pick<Revision, 'cores' | 'dies'> {
  const { axis, options, held } = state;
  const ranked = die.cores.toSorted((a, b) => a.limit.mean - b.limit.mean);
  const useless = (mean: number, core: number): number => {
    const rangeEnd = (held?.[core] ?? options.maxOffset) - model.doubtSteps - RANGE_MARGIN_STEPS;
    return rounded(Math.max(mean + FINAL_MARGIN_STEPS, rangeEnd), 10);
  };
  const cores = ranked.map(({ record: { core }, shares, sides, prior }, rank) => {
    const choice = choices.find((one) => one.core === core);
    assert(choice, `core ${core} has no offset`);
    const weights = sides.map(bindingWeight);
    const dieShares = held === null ? die.sharesByLoaded[rank - 1] : undefined;
    return {
      ...choice,
      limit: estimateOf(shares, axis, model),
      bindingLoad: CORE_LOADS[weights.indexOf(Math.max(...weights))] ?? 'heavy',
      prior,
      uselessBelow: useless(dieShares ? bellOf(dieShares, axis).mean : -Infinity, core),
    };
  });
  const limit = estimateOf(sharesWith(die.belief, ranked.length), axis, model);
  const uselessBelow = ranked.slice(1).map(({ limit, record }) => useless(limit.mean, record.core));
  return { cores, dies: [{ ccd: die.record.ccd, limit, prior: die.prior, uselessBelow }] };
}

/** Joins this session's trials with what the others have learned, and draws every conclusion anew. */
export function revise(state: AdaptiveState, others: Lessons): Revision {
  const { maxOffset, riskPercent } = state.options;
  const plain = plainLessons(state);
  const own = storedLessons({ ...state.revision?.lessons, ...plain });
  const model = fitModel(own, others, maxOffset, riskPercent / 100);
  const dies = believe(state, model);
  const { choices, risk } = chooseProfile(state, dies, model);
  const study = chooseStudy(state, model, others);
  const parts = dies.map((die) => conclude(state, die, model, choices));
  return {
    model,
    lessons: storedLessons({ ...plain, ...believedLessons(state, dies, model), studies: studyLesson(state, study) }),
    study,
    riskPercent: rounded(100 * risk, 1000),
    cores: parts.flatMap(({ cores }) => cores).sort((a, b) => a.core - b.core),
    dies: parts.flatMap((part) => part.dies),
  };
}
