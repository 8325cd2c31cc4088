import type {
  Assessment,
  Calibration,
  CleanRun,
  CoreExplanation,
  CoreLoad,
  DieExplanation,
  ExplainedTrial,
  Grounds,
  Lessons,
  LimitEstimate,
  Load,
} from '#libs/contracts';
import type { Findings } from '../strategy.ts';
import { bestOffsets, claimsOf, loadsNotCovered } from './describe.ts';
import { combined, ownLessons } from './lessons.ts';
import { cleanSecondsAt, excessOf, maxRateAfter } from './margin.ts';
import { rounded } from './numbers.ts';
import { type AdaptiveState, diesOf, idsOf, type Result, type TunedCore } from './state.ts';
import { DEVIATION_STEPS, rateAt } from './tail.ts';
import { isVector, loadName } from './workloads.ts';

function coreLoadOf(load: Load): CoreLoad {
  if (load.pattern !== 'steady') return 'transient';
  return isVector(load) ? 'heavy' : 'light';
}

/** The trials that `loadedOf` gives any cores for, as those cores saw them. */
function trialsOn({ results }: AdaptiveState, loadedOf: (result: Result) => number[]): ExplainedTrial[] {
  return results.flatMap((result, index) => {
    const { load, offsets, seconds, verdict, hostCrashed, failureChance } = result;
    const cores = loadedOf(result);
    if (cores.length === 0) return [];
    const offset = Math.max(...cores.map((core) => offsets[core] ?? 0));
    const kind = cores.length > 1 ? 'shared' : coreLoadOf(load);
    return {
      number: index + 1,
      load: kind,
      cores,
      offset,
      seconds,
      verdict,
      hostCrashed,
      workload: loadName(load),
      failureChance,
    };
  });
}

type Limits = Pick<CoreExplanation, 'limit' | 'bindingLoad' | 'heldBy'>;

function limitsOf({ assessment, revision, results, options }: AdaptiveState, { core }: TunedCore): Limits {
  if (assessment === null) {
    const { limit = null, bindingLoad = null, heldBy = null } = revision?.cores.find((one) => one.core === core) ?? {};
    return { limit, bindingLoad, heldBy };
  }
  const offsetIn = ({ offsets }: Pick<Result, 'offsets'>): number => offsets[core] ?? 0;
  const binding = results.filter(({ charged }) => charged.includes(core)).sort((a, b) => offsetIn(b) - offsetIn(a))[0];
  const estimate = assessment.conclusion.frontier[core] ?? 0;
  const deepest = Math.min(estimate, binding ? offsetIn(binding) : options.maxOffset);
  const unfailed = assessment.conclusion.openProbes === 0 ? 'range' : null;
  return {
    limit: { estimate, deepest, shallowest: Math.max(estimate, offsetIn(assessment.conclusion)) },
    bindingLoad: binding ? coreLoadOf(binding.load) : null,
    heldBy: binding === undefined ? unfailed : binding.charged.length === 1 ? 'core' : 'die',
  };
}

/** That of its shallowest core. */
function dieLimit({ assessment, revision }: AdaptiveState, cores: readonly CoreExplanation[]): LimitEstimate | null {
  if (cores.length < 2) return null;
  if (assessment === null) return revision?.dies.find(({ ccd }) => ccd === cores[0]?.ccd)?.limit ?? null;
  return cores.flatMap(({ limit }) => limit ?? []).sort((a, b) => b.estimate - a.estimate)[0] ?? null;
}

function cleanRun(seconds: number): CleanRun {
  return {
    hours: rounded(seconds / 3600),
    maxFailuresPerHour: seconds > 0 ? rounded(3600 * maxRateAfter(seconds)) : null,
  };
}

function calibrationOf(lessons: Lessons): Calibration {
  const { sessions, trials, predictedFailures, failures } = lessons;
  return { sessions, trials, predictedFailures, observedFailures: failures, disagrees: excessOf(lessons) > 1 };
}

function groundsOf(state: AdaptiveState, { conclusion, fleet }: Assessment): Grounds {
  const lessons = ownLessons(state);
  return {
    observed: {
      atProfile: cleanRun(cleanSecondsAt(state, conclusion.offsets)),
      atFrontier: cleanRun(conclusion.cleanSeconds),
    },
    assumed: { deviationSteps: DEVIATION_STEPS, margin: conclusion.margin },
    calibration: { session: calibrationOf(lessons), fleet: calibrationOf(combined(fleet, lessons)) },
  };
}

function fleetOf(state: AdaptiveState): Findings['fleet'] {
  const { assessment, revision } = state;
  if (assessment !== null) {
    const { sessions, trials } = combined(assessment.fleet, ownLessons(state));
    return {
      hosts: sessions,
      trials,
      growth: rounded(rateAt(-1) / rateAt(0)),
      firstFailureSeconds: rounded(1 / rateAt(-1), 1),
    };
  }
  if (revision === null) return null;
  const { hosts, trials, growth, firstFailureSeconds } = revision.model;
  return { hosts, trials, growth, firstFailureSeconds };
}

export function explainAdaptive(state: AdaptiveState): Findings {
  const offsets = bestOffsets(state);
  const cores = state.cores.map((one): CoreExplanation => {
    const { core, ccd, stock } = one;
    const isOwn = ({ cores, charged }: Result): boolean => `${cores}` === `${core}` || `${charged}` === `${core}`;
    const trials = trialsOn(state, (result) => (isOwn(result) ? [core] : []));
    return { core, ccd, offset: offsets[core] ?? stock, ...limitsOf(state, one), trials };
  });
  const dies = diesOf(state).map((die): DieExplanation => {
    const ids = idsOf(die);
    const onDie = ({ cores }: Result): number[] => cores.filter((core) => ids.includes(core));
    const trials = trialsOn(state, (result) => (onDie(result).length > 1 ? onDie(result) : []));
    return {
      ccd: die[0]?.ccd ?? 0,
      cores: ids,
      limit: dieLimit(
        state,
        cores.filter(({ core }) => ids.includes(core)),
      ),
      trials,
    };
  });
  return {
    ...claimsOf(state),
    grounds: state.assessment && state.held === null ? groundsOf(state, state.assessment) : null,
    fleet: fleetOf(state),
    cores,
    dies,
    loadsNotCovered: loadsNotCovered(state).map((load) => ({
      load,
      reason:
        load === 'heavy'
          ? 'No stress tool on this host runs AVX alone or checks its arithmetic strictly, so the margin is wider.'
          : 'No stress tool on this host runs SSE alone.',
      remedy: 'Install mprime or y-cruncher, and tune again.',
    })),
  };
}
