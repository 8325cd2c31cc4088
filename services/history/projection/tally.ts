import { type CoreSummary, isFailure, type Offsets, type TrialRecord, type Verdict } from '#libs/contracts';

export type FinishedTrial = Pick<TrialRecord, 'purpose' | 'trial' | 'offsets' | 'outcome' | 'rebooted'>;

interface CoreTally {
  readonly trials: number;
  readonly failures: number;
  readonly lastVerdict: Verdict | null;
  /** Offsets that passed in the search. */
  readonly passes: readonly number[];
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
const UNTRIED: CoreTally = { trials: 0, failures: 0, lastVerdict: null, passes: [], failedAt: null };

/** Validation runs at offsets that hold the guard band, so what it finds depends on that band. */
const isSearch = ({ purpose, trial }: FinishedTrial): boolean =>
  trial.cores.length === 1 && trial.offsets !== null && !purpose.startsWith('validation');

function addToCore(before: CoreTally, core: number, finished: FinishedTrial): CoreTally {
  const { verdict, blamedCore, blamedOffset } = finished.outcome;
  const isLoaded = finished.trial.cores.includes(core);
  const trials = before.trials + Number(isLoaded);
  const offset = isLoaded && isSearch(finished) ? finished.offsets?.[core] : undefined;
  if (!isFailure(verdict)) {
    const passed = verdict === 'pass' && offset !== undefined ? [offset] : [];
    return { ...before, trials, lastVerdict: verdict, passes: [...new Set([...before.passes, ...passed])] };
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
  for (const core of new Set([
    ...trial.cores,
    ...(failed && outcome.blamedCore !== null ? [outcome.blamedCore] : []),
  ])) {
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

/** `floor` is the deepest offset that the search may try, and null for a run with no search. */
export function summariseCores(tally: Tally, offsets: Offsets | null, floor: number | null): CoreSummary[] {
  return Object.entries(tally.cores).map(([core, { trials, failures, lastVerdict, passes, failedAt }]) => {
    const held = passes.filter((offset) => failedAt === null || offset > failedAt);
    const limit = floor === null || held.length === 0 ? null : Math.min(...held);
    const atFloor = limit !== null && floor !== null && limit <= floor;
    return { core: Number(core), offset: offsets?.[core] ?? null, limit, atFloor, trials, failures, lastVerdict };
  });
}
