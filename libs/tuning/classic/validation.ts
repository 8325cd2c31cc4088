import { formatCpuList, type TestOrder } from '#libs/contracts';
import type { Evidence } from '../strategy.ts';
import { backedOff, type CoreSearch, noteFailure } from './core-search.ts';
import { byCcd, lowest, onePass } from './order.ts';
import {
  type Check,
  type ClassicState,
  giveUp,
  isCrash,
  namedCore,
  STOCK_REMEDY,
  type Validation,
  withCore,
} from './state.ts';

function halves(cores: readonly CoreSearch[]): CoreSearch[][] {
  const ccds = byCcd(cores);
  const groups = ccds.length > 1 ? ccds : cores.map((core) => [core]);
  return [0, 1].map((half) => groups.filter((_, index) => index % 2 === half).flat()).filter((half) => half.length > 0);
}

/** Each core alone, then all at once, then each half. */
export function planChecks(cores: readonly CoreSearch[], order: TestOrder): Check[] {
  const check = (stage: Check['stage'], loaded: readonly CoreSearch[]): Check => ({
    stage,
    cores: loaded.map(({ core }) => core),
  });
  return [
    ...onePass(cores, order).map((core) => check(1, [core])),
    check(2, cores),
    ...halves(cores).map((half) => check(3, half)),
  ];
}

const canBackOff = (core: CoreSearch): boolean => core.offset < core.ceiling;
const deepest = (cores: readonly CoreSearch[]): CoreSearch | undefined =>
  lowest(cores.filter(canBackOff), ({ offset }) => offset);

/** The cores that a failure backs off. With none, no offset can mend it. */
function suspects(state: ClassicState, evidence: Evidence): CoreSearch[] {
  const loaded = state.cores.filter(({ core }) => evidence.trial.cores.includes(core));
  const charged = namedCore(state, evidence) ?? deepest(loaded) ?? deepest(state.cores);
  if (charged === undefined || !canBackOff(charged)) return [];
  // Whoever is named, a load that crashed does not run again with the loaded cores as they were.
  const also = isCrash(evidence) && !loaded.includes(charged) ? deepest(loaded) : undefined;
  return also === undefined ? [charged] : [charged, also];
}

/** Takes in a trial with the whole profile in force. */
export function observeValidation(state: ClassicState, validation: Validation, evidence: Evidence): ClassicState {
  const { trial, outcome } = evidence;
  const { verdict } = outcome;
  if (verdict === 'pass') {
    const cores = state.cores.map((core) =>
      trial.cores.includes(core.core) ? { ...core, lastVerdict: verdict, passes: [...core.passes, core.offset] } : core,
    );
    return { ...state, cores, validation: { ...validation, passed: validation.passed + 1 } };
  }
  const charged = suspects(state, evidence);
  if (charged.length === 0) {
    const named = namedCore(state, evidence);
    // A late machine check from a deeper offset says nothing against a core at its ceiling. The trial is run again.
    if (named !== undefined && (outcome.blamedOffset ?? named.offset) < named.offset) return state;
    const subject = named === undefined ? `The load on cores ${formatCpuList(trial.cores)}` : `Core ${named.core}`;
    const marked = named === undefined ? state : withCore(state, { ...named, lastVerdict: verdict });
    return giveUp(marked, 'unproven', `${subject} failed validation with nothing left to back off. ${STOCK_REMEDY}`);
  }
  const backOff = (core: CoreSearch): CoreSearch => ({
    ...noteFailure(core, core.offset),
    offset: backedOff(core, core.offset, state.options.fineStep),
    lastVerdict: verdict,
  });
  const cores = state.cores.map((core) => (charged.includes(core) ? backOff(core) : core));
  return { ...state, cores, validation: { ...validation, passed: 0 } };
}
