import type { CoreLoad, Offsets, Revision, TuningOptions, Verdict, WarmStart } from '#libs/contracts';
import type { Step, TrialPlan } from '../strategy.ts';
import type { Axis } from './weights.ts';

/** What one trial says about one core or one die. */
export interface Observation {
  /** The trial's place in the session. */
  readonly number: number;
  readonly purpose: string;
  readonly cores: readonly number[];
  /** The shallowest of the loaded cores', which sets the voltage. */
  readonly offset: number;
  readonly verdict: Verdict;
  readonly durationSeconds: number;
  /** Under load. Null for a failure that came at an unknown moment of the trial. */
  readonly seconds: number | null;
  readonly hostCrashed: boolean;
  /** False for a failure that was assumed, or that follows no failure curve. It makes this host careful, and teaches no other. */
  readonly isMeasured: boolean;
}

export type Series = readonly Observation[];

export interface CoreRecord {
  readonly core: number;
  readonly ccd: number;
  /** Its BIOS offset, within the allowed range. No trial and no profile is shallower. */
  readonly stock: number;
  readonly series: Readonly<Record<CoreLoad, Series>>;
}

export interface DieRecord {
  readonly ccd: number;
  readonly cores: readonly number[];
  /** Trials that loaded two or more of its cores. */
  readonly series: Series;
}

export interface Suspect {
  readonly cores: readonly number[];
  readonly load: CoreLoad | 'shared';
  readonly durationSeconds: number;
}

/** A failure that named no core while several could have caused it. Each is tried alone, until one fails. */
export interface Inquiry {
  readonly offsets: Offsets;
  readonly failure: Omit<Observation, 'offset'>;
  readonly load: CoreLoad;
  readonly untried: readonly Suspect[];
}

export type Loads = Readonly<Record<CoreLoad, TrialPlan['load'] | null>> & { readonly shared: TrialPlan['load'] };

export interface AdaptiveState {
  readonly options: TuningOptions;
  readonly axis: Axis;
  readonly loads: Loads;
  readonly warmStart: WarmStart | null;
  /** A profile to validate. Only a core or a die that fails is searched, and no offset gets deeper. */
  readonly held: Offsets | null;
  readonly cores: readonly CoreRecord[];
  readonly dies: readonly DieRecord[];

  readonly trials: number;
  readonly seconds: number;
  /** Count and sum of seconds. */
  readonly reboot: readonly [number, number];
  readonly overhead: readonly [number, number];

  readonly revision: Revision | null;
  readonly revisedAt: { readonly trials: number; readonly seconds: number };
  readonly passedStock: boolean;
  readonly inquiry: Inquiry | null;
  /** The revision's offsets passed together, and nothing has happened since. */
  readonly passedTogether: boolean;
  readonly gaveUp: Extract<Step, { kind: 'give-up' }> | null;
}

/** The purpose of a trial that serves to learn the failure curve. */
export const STUDY = 'study';
export const CORE_LOADS: readonly CoreLoad[] = ['light', 'heavy', 'transient'];

export const hasFailed = ({ verdict }: Observation): boolean => verdict !== 'pass';
export const observationsOf = ({ series }: CoreRecord): Observation[] => [
  ...series.light,
  ...series.heavy,
  ...series.transient,
];
export const coveredLoads = ({ loads }: AdaptiveState): CoreLoad[] => CORE_LOADS.filter((load) => loads[load] !== null);

/** -Infinity where nothing failed. */
export function shallowestFailure(series: Series): number {
  return series.reduce((found, one) => (hasFailed(one) ? Math.max(found, one.offset) : found), -Infinity);
}

/** Infinity where nothing passed. */
export function deepestPass(series: Series): number {
  return series.reduce((found, one) => (hasFailed(one) ? found : Math.min(found, one.offset)), Infinity);
}

/** The deepest offset left to try: a crash is never risked twice. */
export function deepestToTry(series: Series, { maxOffset }: TuningOptions): number {
  const isBarred = (one: Observation): boolean => one.hostCrashed || !one.isMeasured;
  return series.reduce((found, one) => (isBarred(one) ? Math.max(found, one.offset + 1) : found), maxOffset);
}

export const isSearched = ({ held }: AdaptiveState, series: Series): boolean => held === null || series.some(hasFailed);

export function offsetsOf({ cores }: Revision): Offsets {
  return Object.fromEntries(cores.map(({ core, offset }) => [core, offset]));
}
