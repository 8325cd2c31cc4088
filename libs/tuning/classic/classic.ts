import type { Evidence, Setup, Step, Strategy } from '../strategy.ts';
import { type CoreSearch, limitBound, startCore, trialPhase } from './core-search.ts';
import { describeClassic, explainClassic } from './describe.ts';
import { nextCore } from './order.ts';
import { observeSearch } from './search.ts';
import type { ClassicState } from './state.ts';
import { observeValidation, planChecks } from './validation.ts';

function start({ options, cores: setups, profile }: Setup): ClassicState {
  const cores = setups.map(startCore);
  const fresh = { options, cores, turns: 0, previous: null, firstOffsetFailures: 0, validation: null, gaveUp: null };
  if (profile === null) return fresh;
  // The profile has its guard band already.
  return {
    ...fresh,
    cores: cores.map(
      (core): CoreSearch => ({ ...core, phase: 'confirmed', offset: profile[core.core] ?? core.baseline }),
    ),
    validation: { checks: planChecks(cores, options.testOrder), passed: 0 },
  };
}

function observe(before: ClassicState, evidence: Evidence): ClassicState {
  const ranOn = evidence.isSkipped ? [] : evidence.trial.cores;
  const cores = before.cores.map((core) => (ranOn.includes(core.core) ? { ...core, trials: core.trials + 1 } : core));
  const state = { ...before, cores };
  return state.validation === null
    ? observeSearch(state, evidence)
    : observeValidation(state, state.validation, evidence);
}

function resume(state: ClassicState): ClassicState {
  const { validation } = state;
  const isPartial = validation !== null && validation.passed < validation.checks.length;
  return { ...state, previous: null, validation: isPartial ? { ...validation, passed: 0 } : validation };
}

function next({ options, cores, validation, gaveUp }: ClassicState): Step {
  if (gaveUp !== null) return gaveUp;
  const load = { backend: options.backend, mode: options.mode, pattern: 'steady' } as const;
  if (validation !== null) {
    const offsets = Object.fromEntries(cores.map(({ core, offset }) => [core, offset]));
    const check = validation.checks[validation.passed];
    if (check === undefined) return { kind: 'profile', offsets };
    const durationSeconds = options.validateDurationSeconds;
    return { kind: 'trial', purpose: `validation_s${check.stage}`, cores: check.cores, load, durationSeconds, offsets };
  }
  const core = nextCore(cores, options.testOrder);
  if (core === undefined) throw new Error('The search is over, yet it has no conclusion.');
  const purpose = trialPhase(core);
  const durationSeconds = purpose === 'confirming' ? options.confirmDurationSeconds : options.searchDurationSeconds;
  return { kind: 'trial', purpose, cores: [core.core], load, durationSeconds, offsets: { [core.core]: core.offset } };
}

/** A coarse, then fine search of each core alone, a longer confirmation, and validation of the whole profile. */
export const classic: Strategy<ClassicState> = {
  start,
  observe,
  resume,
  next,
  describe: describeClassic,
  explain: explainClassic,
  limitBounds: ({ cores, searched = cores }) => new Map(searched.map((core) => [core.core, limitBound(core)])),
};
