import type { FleetModel } from '#libs/contracts';
import { likelihoodOf } from './curve.ts';
import { at, memoized } from './numbers.ts';
import { CORE_LOADS, type CoreRecord, type Series } from './state.ts';
import { type Axis, blank, product, totalOf, type Weights, weightAt } from './weights.ts';

/*
 * A core's limit is that of the load that binds. Each other load's limit lies deeper by a gap. That is how a trial under
 * one load speaks of the others.
 */

/** The chance of each gap beyond those that the fleet counts, so that a core that is far better at one load fits too. */
const WIDE_GAP_CHANCE = 2e-4;

/** How well one load's trials fit, for each value of the core's limit. */
interface LoadFit {
  /** If this load binds. It is also the likelihood of the load's own limit. */
  readonly own: Weights;
  /** If another does. */
  readonly deeper: Weights;
}

const gapsOf = memoized((model: FleetModel, _: null): Weights => new Float64Array(model.gaps));

function fitOf(series: Series, model: FleetModel, axis: Axis): LoadFit {
  const own = likelihoodOf(series, model, axis);
  const gaps = gapsOf(model, null);
  const deeper = blank(axis.size);
  let below = 0;
  for (let index = 0; index < axis.size; index++) {
    let total = WIDE_GAP_CHANCE * below;
    for (let gap = 0; gap < gaps.length; gap++)
      total += weightAt(gaps, gap) * weightAt(own, index > gap ? index - gap : 0);
    deeper[index] = total;
    below += weightAt(own, index);
  }
  return { own, deeper };
}

export const fitsOf = ({ series }: CoreRecord, model: FleetModel, axis: Axis): LoadFit[] =>
  CORE_LOADS.map((load) => fitOf(series[load], model, axis));

/** For one load and each value of the core's limit, the weight of all but this load's trials: if it binds, and if not. */
export interface Sides extends LoadFit {
  readonly binds: Weights;
  readonly yields: Weights;
}

export function sidesOf(fits: readonly LoadFit[], prior: Weights, binding: readonly number[]): Sides[] {
  return fits.map((fit, load) => {
    const a = fits[(load + 1) % 3] ?? fit;
    const b = fits[(load + 2) % 3] ?? fit;
    const [share, shareA, shareB] = [at(binding, load), at(binding, (load + 1) % 3), at(binding, (load + 2) % 3)];
    const sides = { own: fit.own, deeper: fit.deeper, binds: blank(prior.length), yields: blank(prior.length) };
    for (let index = 0; index < prior.length; index++) {
      const deeperA = weightAt(a.deeper, index);
      const deeperB = weightAt(b.deeper, index);
      const either = shareA * weightAt(a.own, index) * deeperB + shareB * weightAt(b.own, index) * deeperA;
      sides.binds[index] = weightAt(prior, index) * share * deeperA * deeperB;
      sides.yields[index] = weightAt(prior, index) * either;
    }
    return sides;
  });
}

/** The weight of each value of the core's limit. */
export function limitWeights(sides: readonly Sides[]): Weights {
  const weights = blank(sides[0]?.own.length ?? 0);
  for (const { own, binds } of sides) {
    for (let index = 0; index < weights.length; index++) {
      weights[index] = weightAt(weights, index) + weightAt(own, index) * weightAt(binds, index);
    }
  }
  return weights;
}

/** The weight of each value of one load's limit. */
export function loadWeights({ own, binds, yields }: Sides, model: FleetModel): Weights {
  const gaps = gapsOf(model, null);
  const weights = blank(own.length);
  let above = 0;
  for (let index = own.length - 1; index >= 0; index--) {
    let total = weightAt(binds, index) + WIDE_GAP_CHANCE * above;
    const reach = Math.min(gaps.length, own.length - index);
    for (let gap = 0; gap < reach; gap++) total += weightAt(gaps, gap) * weightAt(yields, index + gap);
    weights[index] = total * weightAt(own, index);
    above += weightAt(yields, index);
  }
  return weights;
}

export const bindingWeight = ({ own, binds }: Sides): number => totalOf(product(own, binds));

/** The weight of each gap, over the loads that do not bind. */
export function gapWeights(sides: readonly Sides[], { gaps }: FleetModel): number[] {
  return gaps.map((share, gap) => {
    let total = 0;
    for (const { own, yields } of sides) {
      for (let index = 0; index < own.length; index++)
        total += weightAt(yields, index) * weightAt(own, index > gap ? index - gap : 0);
    }
    return share * total;
  });
}
