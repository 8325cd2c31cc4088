import type { Load, Trial } from '#libs/contracts';
import { fractionOf } from './seed.ts';

type RangeMs = readonly [shortest: number, longest: number];

/** Gives the length in milliseconds of the next period of each kind. */
export type Periods = Readonly<Record<'running' | 'resting', () => number>>;

/** Short rests step the voltage while the core is still awake. Long ones let it sleep deeply and cool. */
const RANGES: Record<Exclude<Load['pattern'], 'steady'>, Record<keyof Periods, RangeMs>> = {
  'stop-and-go': { running: [10, 4000], resting: [10, 2000] },
  bursts: { running: [10, 100], resting: [50, 3000] },
};

/** Irrational steps spread even a few periods over their whole range. Two unrelated ones pair every run with every rest. */
const STEPS = { running: (Math.sqrt(5) - 1) / 2, resting: Math.SQRT2 - 1 };

/** Null for a load with no rests. The trial is the seed, so the same trial has the same periods wherever it is run. */
export function periodsOf({ cores, load, offsets, durationSeconds }: Trial): Periods | null {
  if (load.pattern === 'steady' || cores.length === 0) return null;
  const ranges = RANGES[load.pattern];
  const sequenceOf = (kind: keyof Periods): (() => number) => {
    const [shortestMs, longestMs] = ranges[kind];
    let position = fractionOf(kind, cores, offsets, durationSeconds);
    return () => {
      position = (position + STEPS[kind]) % 1;
      return Math.round(shortestMs * (longestMs / shortestMs) ** position);
    };
  };
  return { running: sequenceOf('running'), resting: sequenceOf('resting') };
}
