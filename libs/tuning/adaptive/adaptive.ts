import type { Assessment, Lessons } from '#libs/contracts';
import type { Setup, Step, Strategy, Surroundings, TrialPlan } from '../strategy.ts';
import { lastChecks, lastChecksPassed, openingTrial } from './checks.ts';
import { describeAdaptive } from './describe.ts';
import { explainAdaptive } from './explain.ts';
import { ownLessons } from './lessons.ts';
import { conclude } from './margin.ts';
import { nextProbeTrial } from './next-trial.ts';
import { clamp, sum } from './numbers.ts';
import { observe } from './observe.ts';
import { edgeLessons } from './probe-kinds.ts';
import { requestsShowEffect } from './requests.ts';
import { type AdaptiveState, hasFailed, PURPOSE } from './state.ts';
import { type Survey, survey } from './survey.ts';
import { chooseWorkloads } from './workloads.ts';

/** A session shares what it has learnt after each failure, and after this many passes. */
const ASSESS_AFTER_TRIALS = 12;
/** Kept out of the budget for each trial still to come, and for one reboot. */
const SPARE_SECONDS = { trial: 20, reboot: 300 };
const MIN_CHECK_SECONDS = 10;
const FULL_SEARCH_SECONDS_PER_CORE = 450;

const NO_EFFECT: Step = {
  kind: 'give-up',
  status: 'unproven',
  reason:
    'No offset made this host fail, and no reading shows that its voltage follows them, so it may be ignoring them. ' +
    'Enable Precision Boost Overdrive in the BIOS, and see what `corefleet qualify` can prove.',
};

const OUT_OF_TIME: Step = {
  kind: 'give-up',
  status: 'unproven',
  reason: 'The budget ran out with loads still untried, and too little is proved without them. Give a larger budget.',
};

function start({ options, cores, profile, backends, warmStart, hasBursts }: Setup): AdaptiveState {
  return {
    options,
    cores: cores.map(({ core, ccd, baseline, ceiling }) => ({
      core,
      ccd,
      stock: clamp(baseline, options.maxOffset, ceiling),
    })),
    workloads: chooseWorkloads(backends, options, hasBursts),
    isBrief: Boolean(warmStart?.from) || options.budgetSeconds < FULL_SEARCH_SECONDS_PER_CORE * cores.length,
    warmStart,
    held: profile,
    results: [],
    requestVolts: {},
    rebootSeconds: 0,
    assessment: null,
    assessedResults: null,
    revision: null,
    gaveUp: null,
  };
}

function assess(state: AdaptiveState, found: Survey, fleet: Lessons): Assessment {
  const lessons = ownLessons(state, state.held === null ? edgeLessons(state, found) : {});
  return { fleet, lessons, conclusion: conclude(state, found, lessons, fleet) };
}

const secondsFor = (plans: readonly TrialPlan[]): number =>
  sum(plans.map(({ durationSeconds }) => durationSeconds + SPARE_SECONDS.trial));

function next(state: AdaptiveState, { remainingSeconds, offsetsProved, lessons }: Surroundings): Step {
  const { results, assessment, assessedResults, options, held } = state;
  if (state.gaveUp !== null) return state.gaveUp;
  const opening = openingTrial(state);
  if (opening !== null) return opening;

  const found = survey(state);
  const assessAgain = (): Step => ({ kind: 'assessment', assessment: assess(state, found, lessons()) });
  if (assessment === null || assessedResults === null) return assessAgain();
  const unassessed = results
    .slice(assessedResults)
    .filter((one) => hasFailed(one) || one.purpose !== PURPOSE.lastCheck);
  if (unassessed.length >= ASSESS_AFTER_TRIALS || unassessed.some(hasFailed)) return assessAgain();

  const { offsets } = assessment.conclusion;
  const checks = options.autoValidate || held !== null ? lastChecks(state, offsets) : [];
  const trial = nextProbeTrial(state, found);
  if (trial && secondsFor([trial, ...checks]) + SPARE_SECONDS.reboot <= remainingSeconds) return trial;

  // The search ends only on a conclusion that takes in every trial.
  if (unassessed.length > 0) return assessAgain();
  const hasEffect = offsetsProved || requestsShowEffect(state) || results.some(hasFailed);
  if (!hasEffect && held === null) return trial ? OUT_OF_TIME : NO_EFFECT;
  // A profile that is kept as it is gets no margin for the loads that did not run.
  if (trial && held !== null && !results.some(hasFailed)) return OUT_OF_TIME;
  const passed = lastChecksPassed(state, offsets);
  const check = checks[passed];
  if (check === undefined || (passed > 0 && secondsFor([check]) > remainingSeconds))
    return { kind: 'profile', offsets };
  return { ...check, durationSeconds: clamp(Math.floor(remainingSeconds), MIN_CHECK_SECONDS, check.durationSeconds) };
}

/** Finds the deepest offsets at which every kind of load passes, and keeps a margin from them that fits the risk. */
export const adaptive: Strategy<AdaptiveState> = {
  start,
  observe,
  resume: (state) => state,
  next,
  adopt: (state, event) =>
    event.type === 'BeliefsRevised'
      ? { ...state, revision: event.revision }
      : { ...state, assessment: event.assessment, assessedResults: state.results.length },
  describe: describeAdaptive,
  explain: explainAdaptive,
};
