import type { CoreResponse, Offsets } from '#libs/contracts';
import { diesOf, type Place } from './moves.ts';
import { centred, dot, hundredths, mean, sum } from './statistics.ts';

/** Real chips give 2.5 to 4.5. */
const MIN_MILLIVOLTS_PER_STEP = 1.5;
/** Like trials on a real chip agree to about this, so a closer fit is luck. */
const MIN_NOISE_MILLIVOLTS = 0.3;
/** Natural logarithms of how much likelier one explanation must be than another. */
const EVIDENCE = { toPass: 6, toFail: 10 };
const STANDARD_ERRORS = 4;
/** The best of many fits takes in some of the noise, the more the fewer the trials. A failure allows for that. */
const overfitting = (trials: number): number => 1 + 18 / trials;

/** One trial with whole dies loaded. */
export interface RequestSample {
  readonly offsets: Offsets;
  /** By core id. */
  readonly volts: ReadonlyMap<number, number>;
}

interface Fit {
  readonly follows: number | 'none';
  /** The sum of the squares that it leaves unexplained, in mV². */
  readonly residue: number;
}

interface Trace {
  readonly core: number;
  readonly millivolts: number[];
  readonly steps: number[];
  /** Best first. */
  readonly fits: Fit[];
}

function fitOf(follows: number, steps: readonly number[], millivolts: readonly number[]): Fit {
  const slope = Math.max(MIN_MILLIVOLTS_PER_STEP, dot(steps, millivolts) / dot(steps, steps) || 0);
  return { follows, residue: sum(millivolts.map((value, trial) => (value - slope * (steps[trial] ?? 0)) ** 2)) };
}

/** Heat and clock move a die's requests together, and each core has a level of its own. Both are taken out. */
function tracesOf(group: readonly number[], all: readonly Place[], samples: readonly RequestSample[]): Trace[] {
  const against = (core: number, read: (sample: RequestSample, core: number) => number): number[] =>
    centred(samples.map((sample) => read(sample, core) - mean(group.map((other) => read(sample, other)))));
  const steps = new Map(all.map(({ core }) => [core, against(core, ({ offsets }, id) => offsets[id] ?? 0)]));
  return group.map((core) => {
    const millivolts = against(core, ({ volts }, id) => 1000 * (volts.get(id) ?? 0));
    const fits: Fit[] = [
      { follows: 'none', residue: dot(millivolts, millivolts) },
      ...[...steps].map(([other, moved]) => fitOf(other, moved, millivolts)),
    ];
    return { core, millivolts, steps: steps.get(core) ?? [], fits: fits.sort((a, b) => a.residue - b.residue) };
  });
}

function whomItFollows({ core, fits, steps }: Trace, variance: number, isChipInert: boolean): CoreResponse['follows'] {
  const [best, second] = fits;
  const evidenceOver = (other: Fit | undefined): number =>
    ((other?.residue ?? 0) - (best?.residue ?? 0)) / variance / 2;
  if (best?.follows === core && evidenceOver(second) >= EVIDENCE.toPass) return core;
  const isRuledOut =
    evidenceOver(fits.find(({ follows }) => follows === core)) >= EVIDENCE.toFail * overfitting(steps.length);
  if (!isRuledOut && !isChipInert) return 'unclear';
  return best && evidenceOver(second) >= EVIDENCE.toPass ? best.follows : 'none';
}

/** Finds whose offset each core's request follows, by comparing its movements with those of every core's offset. */
export function judgeRequests(cores: readonly Place[], samples: readonly RequestSample[]): CoreResponse[] {
  const complete = samples.filter(({ volts }) => cores.every(({ core }) => volts.has(core)));
  const groups = diesOf(cores);
  const freedom = (cores.length - groups.length) * (complete.length - 1) - cores.length;
  if (freedom < 1) return cores.map(({ core }) => ({ core, follows: 'unclear', millivoltsPerStep: null }));

  const traces = groups.flatMap((group) => tracesOf(group, cores, complete));
  const variance = Math.max(MIN_NOISE_MILLIVOLTS ** 2, sum(traces.map(({ fits }) => fits[0]?.residue ?? 0)) / freedom);
  // All cores together can show that nothing moves, through noise that hides it on each.
  const weight = sum(traces.map(({ steps }) => dot(steps, steps)));
  const pooledSlope = sum(traces.map(({ steps, millivolts }) => dot(steps, millivolts))) / weight;
  const isChipInert =
    pooledSlope + STANDARD_ERRORS * Math.sqrt((variance * overfitting(complete.length)) / weight) <
    MIN_MILLIVOLTS_PER_STEP;
  return traces.map((trace) => {
    const slope = dot(trace.steps, trace.millivolts) / dot(trace.steps, trace.steps);
    return {
      core: trace.core,
      follows: whomItFollows(trace, variance, isChipInert),
      millivoltsPerStep: Number.isFinite(slope) ? hundredths(slope) : null,
    };
  });
}
