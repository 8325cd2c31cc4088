import type { Revision } from '#libs/contracts';
import type { Setup, Step, Strategy, Surroundings, TrialPlan } from '../strategy.ts';
import { heldTrial, inquiryTrial, stockDoubtTrial, stockTrial, togetherSeconds, togetherTrial } from './checks.ts';
import { describeAdaptive, explainAdaptive } from './describe.ts';
import { chooseLoads } from './loads.ts';
import { clamp } from './numbers.ts';
import { observe } from './observe.ts';
import { revise } from './revise.ts';
import { planOf, searchTrial } from './search.ts';
import { type AdaptiveState, offsetsOf, STUDY } from './state.ts';
import { studyTrial } from './study.ts';

/** A limit can lie beyond either end of the offsets that may be tried. */
const STEPS_BELOW_RANGE = 16;
const STEPS_ABOVE_STOCK = 8;
const REVISE_AFTER_TRIALS = 40;
const REVISE_AFTER_SECONDS = 1200;

function start({ options, cores: setups, profile, backends, warmStart }: Setup): AdaptiveState {
  const cores = setups.map(({ core, ccd, baseline, ceiling }) => ({
    core,
    ccd,
    stock: clamp(baseline, options.maxOffset, ceiling),
    series: { light: [], heavy: [], transient: [] },
  }));
  const known = [
    ...setups.flatMap(({ baseline, ceiling }) => [baseline, ceiling]),
    options.maxOffset,
    ...Object.values(profile ?? {}),
  ];
  const deepest = Math.min(...known) - STEPS_BELOW_RANGE;
  return {
    options,
    axis: { deepest, size: Math.max(...known) + STEPS_ABOVE_STOCK - deepest + 1 },
    loads: chooseLoads(backends, options.backend),
    warmStart,
    held: profile,
    cores,
    dies: [...new Set(cores.map(({ ccd }) => ccd))].map((ccd) => ({
      ccd,
      cores: cores.filter((one) => one.ccd === ccd).map(({ core }) => core),
      series: [],
    })),
    trials: 0,
    seconds: 0,
    reboot: [0, 0],
    overhead: [0, 0],
    revision: null,
    revisedAt: { trials: 0, seconds: 0 },
    passedStock: false,
    inquiry: null,
    passedTogether: false,
    gaveUp: null,
  };
}

/** A trial that leaves time for a reboot and for the last check, if one is worth running. */
function optionalTrial(state: AdaptiveState, revision: Revision, remainingSeconds: number): TrialPlan | null {
  const { model, study } = revision;
  const maxSeconds = remainingSeconds - togetherSeconds(state) - 2 * model.overheadSeconds - 1.25 * model.rebootSeconds;
  const fitting = (plan: TrialPlan | null): TrialPlan | null =>
    plan && plan.durationSeconds <= maxSeconds ? plan : null;
  const lesson = study && studyTrial(state, study, model);
  return (
    fitting(study && lesson && planOf(state, STUDY, { ...lesson, cores: [study.core], load: study.load })) ??
    searchTrial(state, revision, maxSeconds) ??
    fitting(stockDoubtTrial(state, revision))
  );
}

function next(state: AdaptiveState, { remainingSeconds, lessons }: Surroundings): Step {
  const { revision, revisedAt, trials, seconds, held } = state;
  if (state.gaveUp !== null) return state.gaveUp;
  if (!state.passedStock) return stockTrial(state);
  if (state.inquiry !== null) return inquiryTrial(state, state.inquiry);
  const check = held && heldTrial(state, held);
  if (check) return check;
  if (revision !== null && state.passedTogether) return { kind: 'profile', offsets: offsetsOf(revision) };

  const isStale =
    trials - revisedAt.trials >= REVISE_AFTER_TRIALS || seconds - revisedAt.seconds >= REVISE_AFTER_SECONDS;
  const trial = revision === null || isStale ? null : optionalTrial(state, revision, remainingSeconds);
  if (trial !== null) return trial;
  // The search ends only on conclusions that take in every trial.
  if (revision === null || revisedAt.trials < trials) return { kind: 'revision', revision: revise(state, lessons()) };
  const offsets = offsetsOf(revision);
  if (!state.options.autoValidate && held === null) return { kind: 'profile', offsets };
  const together = togetherTrial(state, offsets);
  return { ...together, durationSeconds: clamp(Math.floor(remainingSeconds), 10, together.durationSeconds) };
}

/** Keeps a belief about every limit, and runs the trial that is expected to gain steps most cheaply. */
export const adaptive: Strategy<AdaptiveState> = {
  start,
  observe,
  resume: (state) => state,
  next,
  adopt: (state, revision) => ({ ...state, revision, revisedAt: { trials: state.trials, seconds: state.seconds } }),
  describe: describeAdaptive,
  explain: explainAdaptive,
};
