import type { Bell } from '#libs/contracts';

/*
 * Beliefs, as one weight for each value that a limit can have. Nearly all of the tuner's time goes here and in the code
 * that uses this, hence typed arrays and plain loops.
 */

/** The whole numbers that a limit can be. */
export interface Axis {
  readonly deepest: number;
  readonly size: number;
}

export type Weights = Float64Array;

const SLAB_LENGTH = 8192;
let slab = new Float64Array(0);
let used = 0;

/**
 * All zero. Cut from a larger array, as Node does for buffers, since making each anew costs more than using it.
 * Not for what is kept, which would keep that whole array.
 */
export function blank(size: number): Weights {
  if (used + size > slab.length) [slab, used] = [new Float64Array(Math.max(size, SLAB_LENGTH)), 0];
  used += size;
  return slab.subarray(used - size, used);
}

export const weightAt = (weights: Weights, index: number): number => weights[index] ?? 0;

export function totalOf(weights: Weights): number {
  let total = 0;
  for (let index = 0; index < weights.length; index++) total += weightAt(weights, index);
  return total;
}

export function scaled(weights: Weights, factor: number): Weights {
  const result = blank(weights.length);
  for (let index = 0; index < weights.length; index++) result[index] = weightAt(weights, index) * factor;
  return result;
}

export function product(a: Weights, b: Weights): Weights {
  const result = blank(a.length);
  for (let index = 0; index < a.length; index++) result[index] = weightAt(a, index) * weightAt(b, index);
  return result;
}

export const asShares = (weights: Weights): Weights => scaled(weights, 1 / totalOf(weights));

/** The first index at which the shares add up to `level`. */
export function quantile(shares: Weights, level: number): number {
  let reached = 0;
  for (let index = 0; index < shares.length; index++) {
    reached += weightAt(shares, index);
    if (reached >= level) return index;
  }
  return shares.length - 1;
}

export function bellOf(weights: Weights, { deepest }: Axis): Bell {
  let [total, first, second] = [0, 0, 0];
  for (let index = 0; index < weights.length; index++) {
    const weight = weightAt(weights, index);
    total += weight;
    first += weight * index;
    second += weight * index * index;
  }
  const mean = first / total;
  return { mean: deepest + mean, deviation: Math.sqrt(Math.max(0, second / total - mean * mean)) };
}

const OUTLIER_SHARE = 0.02;
const OUTLIER_DEVIATION = 15;

/** A normal curve, but for a few outliers that can lie anywhere, so that no prior can overrule a chip's own trials. */
export function sharesOf({ mean, deviation }: Bell, { deepest, size }: Axis): Weights {
  const wide = deviation + OUTLIER_DEVIATION;
  const weights = blank(size);
  for (let index = 0; index < size; index++) {
    const exponent = -0.5 * (deepest + index - mean) ** 2;
    const usual = Math.exp(exponent / (deviation * deviation)) / deviation;
    weights[index] = (1 - OUTLIER_SHARE) * usual + (OUTLIER_SHARE * Math.exp(exponent / (wide * wide))) / wide;
  }
  return asShares(weights);
}
