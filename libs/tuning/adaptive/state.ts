import type { Assessment, Load, Offsets, Revision, TuningOptions, Verdict, WarmStart } from '#libs/contracts';
import type { Step } from '../strategy.ts';
import type { Workloads } from './workloads.ts';

export interface TunedCore {
  readonly core: number;
  readonly ccd: number;
  /** Its BIOS offset, within the allowed range. No trial and no profile is shallower. */
  readonly stock: number;
}

/** A trial that passed or failed. */
export interface Result {
  /** The same for all trials of one load on one set of cores, for one purpose. */
  readonly probeKey: string;
  readonly purpose: string;
  readonly cores: readonly number[];
  readonly load: Load;
  readonly offsets: Offsets;
  readonly verdict: Verdict;
  readonly durationSeconds: number;
  /** Under load. Null for a failure that came at an unknown moment of the trial. */
  readonly seconds: number | null;
  readonly hostCrashed: boolean;
  /** The cores that a failure counts against, at the offsets that they had. */
  readonly charged: readonly number[];
  /** As it was logged before the trial. Null for a trial that was not run, or that had no forecast. */
  readonly failureChance: number | null;
  /** A machine check that was logged later has been charged to it. */
  readonly isAmended?: true;
}

export interface AdaptiveState {
  readonly options: TuningOptions;
  readonly cores: readonly TunedCore[];
  readonly workloads: Workloads;
  /** After a change of context, or on a small budget, it runs fewer probes and closes in less finely. */
  readonly isBrief: boolean;
  readonly warmStart: WarmStart | null;
  /** A profile to validate. Only cores that fail get new offsets, and none gets deeper. */
  readonly held: Offsets | null;

  readonly results: readonly Result[];
  /** Each core's voltage request under the full load, by the purpose of the last trial that read it. */
  readonly requestVolts: Readonly<Record<string, Readonly<Record<number, number>>>>;
  /** The host's time in crashes, less half of their trials' lengths. */
  readonly rebootSeconds: number;

  readonly assessment: Assessment | null;
  /** How many results it took in. Null once a late machine check has changed one of them. */
  readonly assessedResults: number | null;
  /** What version 0.1.0's search last concluded, in a session that it began. */
  readonly revision: Revision | null;
  readonly gaveUp: Extract<Step, { kind: 'give-up' }> | null;
}

/** What a trial is for, as the log names it. */
export const PURPOSE = {
  stock: 'stock',
  requests: 'requests',
  wholeDie: 'whole_die',
  warm: 'warm',
  partOfDie: 'part_of_die',
  singleCore: 'single_core',
  allCores: 'all_cores',
  lastCheck: 'validation_together',
} as const;

export const probeKeyOf = (purpose: string, cores: string, load: string): string => `${purpose} ${cores} ${load}`;

export const hasFailed = ({ verdict }: Result): boolean => verdict !== 'pass';

export function offsetsOf(cores: readonly TunedCore[], offsetOf: (core: TunedCore) => number): Offsets {
  const offsets: Offsets = {};
  for (const core of cores) offsets[core.core] = offsetOf(core) + 0;
  return offsets;
}

/** Idle cores are given these too: a BIOS offset beyond the allowed range could fail a trial, and never be backed off. */
export const stockOffsets = ({ cores }: AdaptiveState): Offsets => offsetsOf(cores, ({ stock }) => stock);

export function diesOf({ cores }: Pick<AdaptiveState, 'cores'>): TunedCore[][] {
  return [...new Set(cores.map(({ ccd }) => ccd))].map((id) => cores.filter(({ ccd }) => ccd === id));
}

export const idsOf = (cores: readonly TunedCore[]): number[] => cores.map(({ core }) => core);
