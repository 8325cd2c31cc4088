import { isFailure, QUALIFICATION_PURPOSE, type TrialRecord, type Verdict } from '#libs/contracts';

export type FinishedTrial = Pick<TrialRecord, 'purpose' | 'trial' | 'offsets' | 'outcome' | 'rebooted'>;

export interface CoreTally {
  readonly trials: number;
  readonly failures: number;
  readonly lastVerdict: Verdict | null;
  /** The deepest offset that passed in the search. */
  readonly passedAt: number | null;
  /** The shallowest that failed there. */
  readonly failedAt: number | null;
}

/** What a run's trials add up to. It is stored, so that a new trial costs the same however many came before. */
export interface Tally {
  readonly trials: number;
  readonly failures: number;
  readonly crashes: number;
  readonly machineChecks: number;
  readonly cores: Readonly<Record<string, CoreTally>>;
}

export const EMPTY_TALLY: Tally = { trials: 0, failures: 0, crashes: 0, machineChecks: 0, cores: {} };
const UNTRIED: CoreTally = { trials: 0, failures: 0, lastVerdict: null, passedAt: null, failedAt: null };

/** Validation runs at offsets that hold the guard band, so what it finds depends on that band. */
const isSearch = ({ purpose, trial }: FinishedTrial): boolean =>
  trial.cores.length === 1 && trial.offsets !== null && !purpose.startsWith('validation');

function addToCore(before: CoreTally, core: number, finished: FinishedTrial): CoreTally {
  const { verdict, blamedCore, blamedOffset } = finished.outcome;
  const isLoaded = finished.trial.cores.includes(core);
  const trials = before.trials + Number(isLoaded);
  const offset = isLoaded && isSearch(finished) ? finished.offsets?.[core] : undefined;
  if (!isFailure(verdict)) {
    const isDeepest = verdict === 'pass' && offset !== undefined && offset < (before.passedAt ?? Infinity);
    return { ...before, trials, lastVerdict: verdict, passedAt: isDeepest ? offset : before.passedAt };
  }
  const isCharged = blamedCore === null ? finished.trial.cores.length === 1 : blamedCore === core;
  if (!isCharged) return { ...before, trials };
  const charged = isSearch(finished) ? (blamedOffset ?? offset) : undefined;
  const failedAt = charged === undefined ? before.failedAt : Math.max(charged, before.failedAt ?? charged);
  return { ...before, trials, failures: before.failures + 1, lastVerdict: verdict, failedAt };
}

export function addTrial(tally: Tally, finished: FinishedTrial): Tally {
  const { trial, outcome, rebooted } = finished;
  const failed = isFailure(outcome.verdict);
  const cores = { ...tally.cores };
  const involved = new Set([...trial.cores, ...(failed && outcome.blamedCore !== null ? [outcome.blamedCore] : [])]);
  for (const core of finished.purpose === QUALIFICATION_PURPOSE ? [] : involved) {
    cores[core] = addToCore(cores[core] ?? UNTRIED, core, finished);
  }
  return {
    trials: tally.trials + 1,
    failures: tally.failures + Number(failed),
    crashes: tally.crashes + Number(failed && (rebooted || outcome.cause === 'host-crash')),
    machineChecks: tally.machineChecks + outcome.machineChecks.length,
    cores,
  };
}
