import type { Bell, FleetModel } from '#libs/contracts';
import { likelihoodOf } from './curve.ts';
import { RELIEFS } from './lessons.ts';
import { at, sum } from './numbers.ts';
import type { DieRecord } from './state.ts';
import { type Axis, blank, scaled, sharesOf, totalOf, type Weights, weightAt } from './weights.ts';
import { STAKES } from './worth.ts';

/** With one candidate relief, the share of each value of the limit with all cores loaded. Only `from` to `to` count. */
interface Row {
  readonly relief: number;
  readonly shares: Weights;
  readonly from: number;
  readonly to: number;
}

export interface DieBelief {
  readonly size: number;
  readonly coreCount: number;
  readonly rows: readonly Row[];
  /** The log likelihood of each candidate relief. */
  readonly reliefLesson: number[];
}

const NEGLIGIBLE = 1e-9;

const stepsFor = (relief: number, idleCores: number): number => Math.ceil(relief * idleCores);
const lowered = (index: number, steps: number): number => (index > steps ? index - steps : 0);

function rowOf(relief: number, shares: Weights): Row {
  let [from, to] = [0, shares.length - 1];
  while (from <= to && weightAt(shares, from) < NEGLIGIBLE) from++;
  while (from <= to && weightAt(shares, to) < NEGLIGIBLE) to--;
  return { relief, shares, from, to };
}

export function believeDie({ cores, series }: DieRecord, prior: Bell, model: FleetModel, axis: Axis): DieBelief {
  const fits = [...new Set(series.map((one) => one.cores.length))].map((loaded) => ({
    idleCores: cores.length - loaded,
    fit: likelihoodOf(
      series.filter((one) => one.cores.length === loaded),
      model,
      axis,
    ),
  }));
  const priorShares = sharesOf(prior, axis);
  const weights = RELIEFS.map((relief) => {
    const row = scaled(priorShares, 1);
    for (const { fit, idleCores } of fits) {
      const steps = stepsFor(relief, idleCores);
      for (let index = 0; index < axis.size; index++)
        row[index] = weightAt(row, index) * weightAt(fit, lowered(index, steps));
    }
    return row;
  });
  const evidence = weights.map(totalOf);
  const total = sum(evidence.map((weight, which) => weight * at(model.relief, which)));
  return {
    size: axis.size,
    coreCount: cores.length,
    rows: weights.map((row, which) => rowOf(at(RELIEFS, which), scaled(row, at(model.relief, which) / total))),
    reliefLesson: evidence.map((weight) => Math.log(Math.max(NEGLIGIBLE, weight / total))),
  };
}

/** The belief about the limit with `loaded` cores at work. With `staked`, each share is times the stake of the limit for that many. */
export function sharesWith({ size, coreCount, rows }: DieBelief, loaded: number, staked?: number): Weights {
  const result = blank(size);
  for (const { relief, shares, from, to } of rows) {
    const steps = stepsFor(relief, coreCount - loaded);
    const stakedSteps = stepsFor(relief, coreCount - (staked ?? 0));
    for (let index = from; index <= to; index++) {
      const stake = staked === undefined ? 1 : weightAt(STAKES, lowered(index, stakedSteps));
      const limit = lowered(index, steps);
      result[limit] = weightAt(result, limit) + weightAt(shares, index) * stake;
    }
  }
  return result;
}

/** The chance that some number of loaded cores has a limit above its floor. `floors` are indexes, for 2, 3, … cores. */
export function riskBelow({ coreCount, rows }: DieBelief, floors: readonly number[]): number {
  let risk = 0;
  for (const { relief, shares, to } of rows) {
    const safe = floors.reduce(
      (least, floor, rank) => Math.min(least, floor + stepsFor(relief, coreCount - rank - 2)),
      to,
    );
    for (let index = safe + 1; index <= to; index++) risk += weightAt(shares, index);
  }
  return risk;
}
