import type { TuningOptions } from '#libs/contracts';
import type { Evidence, Step } from '../strategy.ts';
import type { CoreSearch } from './core-search.ts';

export interface Check {
  readonly stage: 1 | 2 | 3;
  readonly cores: number[];
}

export interface Validation {
  /** Empty where validation is turned off. */
  readonly checks: readonly Check[];
  readonly passed: number;
}

export interface ClassicState {
  readonly options: TuningOptions;
  readonly cores: readonly CoreSearch[];
  readonly turns: number;
  /** The search trial just before this one. */
  readonly previous: { readonly core: number; readonly offset: number } | null;
  /** Cores in a row that failed their first offset. */
  readonly firstOffsetFailures: number;
  /** Null while cores are searched. From then on, their offsets are the profile. */
  readonly validation: Validation | null;
  /** The cores as the search left them, before the guard band and validation. */
  readonly searched?: readonly CoreSearch[];
  readonly gaveUp: Extract<Step, { kind: 'give-up' }> | null;
}

export function withCore(state: ClassicState, changed: CoreSearch): ClassicState {
  return { ...state, cores: state.cores.map((core) => (core.core === changed.core ? changed : core)) };
}

export function giveUp(state: ClassicState, status: 'unproven' | 'failed', reason: string): ClassicState {
  return { ...state, gaveUp: { kind: 'give-up', status, reason } };
}

export function namedCore(state: ClassicState, { outcome }: Evidence): CoreSearch | undefined {
  return state.cores.find(({ core }) => core === outcome.blamedCore);
}

export function isCrash({ outcome, isHostCrash }: Evidence): boolean {
  return isHostCrash || outcome.verdict === 'crash';
}

export const STOCK_REMEDY = 'Check the host at stock settings, memory included, or tune from a shallower start offset.';
