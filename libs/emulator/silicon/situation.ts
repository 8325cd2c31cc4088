import type { Offsets } from '#libs/contracts';

export type VectorWidth = 'sse' | 'avx2' | 'avx512';

/**
 * The arithmetic that a core runs. mprime's transforms stay in its cache or reach memory. y-cruncher's SSE build is
 * `integer` and its wider ones are `transform`. The tools that were not made to find a core's limits are `gentle`.
 * No tool runs the last two, which stand for the users' own work.
 */
export type Workload =
  `${VectorWidth}-${'cache' | 'memory'}` | 'integer' | 'transform' | 'gentle' | 'serving' | 'batch';

export interface CoreWork {
  readonly workload: Workload;
  readonly bothThreads: boolean;
  /** It keeps waking from idle. */
  readonly stopAndGo: boolean;
}

export interface Situation {
  /** A core that is left out is at its BIOS value. */
  readonly offsets: Offsets;
  /** By core id. Every other core idles. */
  readonly loaded: ReadonlyMap<number, CoreWork>;
}

/** A light workload draws less power, and lets its core boost higher. */
export function effortOf(workload: Workload): 'light' | 'heavy' {
  return workload.startsWith('sse') || workload === 'integer' || workload === 'gentle' ? 'light' : 'heavy';
}
