import type { CoreProgress } from '#libs/contracts';
import { type Findings, NO_CLAIMS, type SearchView, type Underway } from '../strategy.ts';
import { bestOffset, type CoreSearch, isFinished, trialPhase } from './core-search.ts';
import { nextCore, PHASE_PROGRESS } from './order.ts';
import type { ClassicState, Validation } from './state.ts';

/** Roughly the search's share of a session's time, at the default options. */
const SEARCH_SHARE = 0.75;

function describeCore(search: CoreSearch, isUnderTest: boolean): CoreProgress {
  const { core, ccd, offset, trials, lastVerdict } = search;
  const phase = isUnderTest ? trialPhase(search) : search.phase;
  return { core, ccd, phase, offset, bestOffset: bestOffset(search), trials, lastVerdict };
}

function validationStage({ checks, passed }: Validation): string {
  const check = checks[passed];
  if (check === undefined) return 'profile found';
  const stage = checks.filter((other) => other.stage === check.stage);
  return `validation S${check.stage} ${stage.indexOf(check) + 1}/${stage.length}`;
}

export function describeClassic({ cores, options, validation }: ClassicState, underway: Underway | null): SearchView {
  const searchShare = options.autoValidate ? SEARCH_SHARE : 1;
  if (validation !== null) {
    const { checks, passed } = validation;
    return {
      stage: validationStage(validation),
      progress: checks.length === 0 ? 1 : SEARCH_SHARE + ((1 - SEARCH_SHARE) * passed) / checks.length,
      validated: checks.length > 0 && passed === checks.length,
      cores: cores.map((core) => describeCore(core, false)),
    };
  }
  const next = nextCore(cores, options.testOrder);
  const done = cores.reduce((sum, core) => sum + (isFinished(core) ? 1 : PHASE_PROGRESS[core.phase]), 0);
  return {
    stage:
      next === undefined ? 'search over' : `${trialPhase(next).replace('_', ' ')} core ${next.core} at ${next.offset}`,
    progress: (searchShare * done) / cores.length,
    validated: false,
    cores: cores.map((core) => describeCore(core, underway !== null && core === next)),
  };
}

/** It estimates no limit, and searches under one steady load. */
export function explainClassic({ cores, options }: ClassicState): Findings {
  const remedy = 'Tune with --strategy adaptive.';
  const isLight = options.mode === 'SSE' || options.backend === 'stress-ng' || options.backend === 'stressapptest';
  const untried = [isLight ? 'heavy' : 'light', 'transient'] as const;
  return {
    ...NO_CLAIMS,
    grounds: null,
    fleet: null,
    cores: cores.map(({ core, ccd, offset }) => ({
      core,
      ccd,
      offset,
      limit: null,
      bindingLoad: null,
      heldBy: null,
      trials: [],
    })),
    dies: [],
    loadsNotCovered: untried.map((load) => ({ load, reason: 'The classic search runs one load only.', remedy })),
  };
}
