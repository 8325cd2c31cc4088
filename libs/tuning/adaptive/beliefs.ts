import type { Bell, FleetModel, LimitEstimate } from '#libs/contracts';
import { fitsOf, limitWeights, type Sides, sidesOf } from './core-belief.ts';
import { believeDie, type DieBelief, sharesWith } from './die-belief.ts';
import { rounded } from './numbers.ts';
import type { AdaptiveState, CoreRecord, DieRecord } from './state.ts';
import { type Axis, asShares, bellOf, blank, product, sharesOf, type Weights, weightAt } from './weights.ts';

export interface BelievedCore {
  readonly record: CoreRecord;
  readonly prior: Bell;
  readonly sides: readonly Sides[];
  /** Of each value of its limit. */
  readonly shares: Weights;
  readonly limit: Bell;
  /** Its distance from the centre of its die. */
  readonly fromCentre: Bell;
}

export interface BelievedDie {
  readonly record: DieRecord;
  readonly cores: readonly BelievedCore[];
  /** The middle of its cores' limits, and the shallowest of them. */
  readonly centre: Bell;
  readonly weakest: number;
  readonly prior: Bell;
  readonly belief: DieBelief;
  /** Of each value of its limit, for 2, 3, … loaded cores. */
  readonly sharesByLoaded: readonly Weights[];
}

/** How far a limit is taken to move with a change of context. */
const DRIFT_STEPS = 2.5;
/** A finished profile of unknown origin may be too deep, but is more often on the safe side. */
const FROM_PROFILE: Bell = { mean: -3, deviation: 5 };

const NEGLIGIBLE = 1e-4;

const stored = ({ mean, deviation }: Bell): Bell => ({ mean: rounded(mean, 10), deviation: rounded(deviation, 10) });

/** Only the shallow side of the interval counts: the deep side is wide wherever nothing failed. */
function drifted({ estimate, shallowest }: LimitEstimate): Bell {
  return { mean: estimate, deviation: Math.hypot((shallowest - estimate) / 2, DRIFT_STEPS) };
}

function warmPrior({ warmStart, held }: AdaptiveState, core: number): Bell | null {
  const known = warmStart?.from?.cores.find((one) => one.core === core);
  if (known) return drifted(known.limit);
  const offset = (held ?? warmStart?.offsets)?.[core];
  return offset === undefined ? null : { ...FROM_PROFILE, mean: offset + FROM_PROFILE.mean };
}

/** How well each centre of a die explains a core whose trials give `weights` to its limits. */
function fitOfCentres(weights: Weights, spread: Weights): Weights {
  const shares = asShares(weights);
  const fit = blank(shares.length);
  for (let limit = 0; limit < shares.length; limit++) {
    const share = weightAt(shares, limit);
    if (share < NEGLIGIBLE) continue;
    for (let centre = 0; centre < fit.length; centre++) {
      fit[centre] = weightAt(fit, centre) + share * weightAt(spread, Math.abs(limit - centre));
    }
  }
  return fit;
}

function without(all: Weights, part: Weights): Weights {
  const rest = blank(all.length);
  for (let index = 0; index < all.length; index++) rest[index] = weightAt(all, index) / weightAt(part, index);
  return rest;
}

function believeCores(
  state: AdaptiveState,
  records: readonly CoreRecord[],
  model: FleetModel,
): Pick<BelievedDie, 'cores' | 'centre'> {
  const { axis } = state;
  const flat = blank(axis.size).fill(1);
  const spread = sharesOf({ mean: axis.deepest, deviation: model.scatter }, axis);
  const parts = records.map((record) => {
    const fits = fitsOf(record, model, axis);
    return { record, fits, centres: fitOfCentres(limitWeights(sidesOf(fits, flat, model.binding)), spread) };
  });
  const centres = parts.reduce((shares, part) => asShares(product(shares, part.centres)), sharesOf(model.centre, axis));
  const cores = parts.map(({ record, fits, centres: own }): BelievedCore => {
    const others = bellOf(without(centres, own), axis);
    const deviation = Math.hypot(others.deviation, model.scatter);
    const prior = stored(warmPrior(state, record.core) ?? { mean: others.mean, deviation });
    const sides = sidesOf(fits, sharesOf(prior, axis), model.binding);
    const shares = asShares(limitWeights(sides));
    const limit = bellOf(shares, axis);
    // The core's part in its distance from where the others put the centre. The rest is the centre's.
    const part = (model.scatter / deviation) ** 2;
    const fromCentre = {
      mean: part * (limit.mean - others.mean),
      deviation: Math.sqrt((part * limit.deviation) ** 2 + part * others.deviation ** 2),
    };
    return { record, prior, sides, shares, limit, fromCentre };
  });
  return { cores, centre: bellOf(centres, axis) };
}

/** Everything that a host's trials and the fleet's model say of its limits, die by die. */
export function believe(state: AdaptiveState, model: FleetModel): BelievedDie[] {
  return state.dies.map((record) => {
    const { cores, centre } = believeCores(
      state,
      state.cores.filter(({ ccd }) => ccd === record.ccd),
      model,
    );
    const weakest = Math.max(...cores.map(({ limit }) => limit.mean));
    const known = state.warmStart?.from?.dies.find(({ ccd }) => ccd === record.ccd);
    const { mean, deviation } = model.dieExcess;
    const cold = { mean: weakest + mean, deviation: Math.hypot(deviation, centre.deviation) };
    const prior = stored(known ? drifted(known.limit) : cold);
    const belief = believeDie(record, prior, model, state.axis);
    const sharesByLoaded = cores.slice(1).map((_, rank) => sharesWith(belief, rank + 2));
    return { record, cores, centre, weakest, prior, belief, sharesByLoaded };
  });
}

export function dieLimitOf({ belief }: BelievedDie, axis: Axis): Bell {
  return bellOf(sharesWith(belief, belief.coreCount), axis);
}
