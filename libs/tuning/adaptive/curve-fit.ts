import type { Lessons } from '#libs/contracts';
import { type Curve, logLikelihood, ONSET_SECONDS, ratesOf, stepsToOnset } from './curve.ts';
import { at, memoized, normalized, rounded, sum, zeros } from './numbers.ts';
import { hasFailed, type Series, STUDY, shallowestFailure } from './state.ts';
import { blank, product, quantile, totalOf, type Weights, weightAt } from './weights.ts';

function spaced(from: number, to: number, count: number): number[] {
  return zeros(count).map((_, index) => from * (to / from) ** (index / (count - 1)));
}

const GROWTHS = 16;
const TIMES = 22;

/** The candidates, all equally likely at first. Stored lessons follow this order, so a change needs a new event format. */
const CURVES: readonly Curve[] = spaced(Math.log(1.25), Math.log(3.5), GROWTHS).flatMap((logGrowth) =>
  spaced(10, 2500, TIMES).map((firstFailureSeconds) => ({ growth: Math.exp(logGrowth), firstFailureSeconds })),
);
const RATES = CURVES.map((curve) => ratesOf(curve, null));
const BY_REACH = CURVES.map((curve, index) => ({ index, steps: stepsToOnset(curve) })).sort(
  (a, b) => a.steps - b.steps,
);

/** How far above its shallowest failure a limit is looked for. */
const REACH_STEPS = 24;
/** The curve's shape is an assumption, so evidence counts for less than its face value. */
const TRUST = 0.7;
const NEGLIGIBLE_LOG = 15;
const CLEAR_ODDS = 20;

/** The log likelihood of a series under one curve, whatever its limit. */
function logEvidence(series: Series, failedAt: number, rates: Weights): number {
  let peak = -Infinity;
  let total = 0;
  for (let limit = failedAt + 1; limit <= failedAt + REACH_STEPS; limit++) {
    let log = 0;
    for (const one of series) if (limit > one.offset) log += logLikelihood(one, weightAt(rates, limit - one.offset));
    if (log < peak - NEGLIGIBLE_LOG) break;
    total = log > peak ? total * Math.exp(peak - log) + 1 : total + Math.exp(log - peak);
    peak = Math.max(peak, log);
  }
  return peak + Math.log(total);
}

function evidenceOf(series: Series): number[] {
  const failedAt = shallowestFailure(series);
  return RATES.map((rates) => logEvidence(series, failedAt, rates));
}

/**
 * What a series says of the curve. Its start only finds the limit, and would mostly reflect where the search expected
 * that to be. So the likelihood is that of the rest, given the start: all before a study, or up to a second failure.
 */
export const curveLessonOf = memoized((series: Series, _: null): number[] => {
  const failures = series.flatMap((one, index) => (hasFailed(one) ? index : []));
  const studyFrom = series.findIndex(({ purpose }) => purpose === STUDY);
  const start = series.slice(0, Math.min(studyFrom < 0 ? Infinity : studyFrom, (failures[1] ?? Infinity) + 1));
  if (start.length === series.length || series.some((one) => !one.isMeasured)) return [];
  const given = evidenceOf(start);
  return evidenceOf(series).map((log, index) => TRUST * (log - at(given, index)));
});

/** Where chips of one kind differ, how many candidates their curves lie from the kind's: as standard deviations. */
const GROWTH_SPREAD = 3;
const TIME_SPREAD = 2;

/** For each middle, the share of each place in the row. */
function spreadOver(count: number, deviation: number): Weights[] {
  return zeros(count).map(
    (_, middle) =>
      new Float64Array(
        normalized(zeros(count).map((_, place) => Math.exp(-0.5 * ((place - middle) / deviation) ** 2))),
      ),
  );
}

const GROWTH_SHARES = spreadOver(GROWTHS, GROWTH_SPREAD);
const TIME_SHARES = spreadOver(TIMES, TIME_SPREAD);

function blurAlong(values: Weights, shares: readonly Weights[], stride: number): Weights {
  const result = blank(values.length);
  for (let index = 0; index < values.length; index++) {
    const middle = Math.floor(index / stride) % shares.length;
    const row = shares[middle] ?? values;
    let total = 0;
    for (let place = 0; place < row.length; place++)
      total += weightAt(row, place) * weightAt(values, index + (place - middle) * stride);
    result[index] = total;
  }
  return result;
}

/** Each candidate's weight becomes the mean of those about it. */
const blurred = (weights: Weights): Weights => blurAlong(blurAlong(weights, TIME_SHARES, 1), GROWTH_SHARES, TIMES);

const weightsOf = (logs: readonly number[], peak: number): Weights =>
  new Float64Array(CURVES.map((_, index) => Math.exp(at(logs, index) - peak)));

/** From what a host's trials say of its own curve, what they say of its kind's if chips differ. */
export function nearbyLessonOf(logs: readonly number[]): number[] {
  return logs.length === 0 ? [] : Array.from(blurred(weightsOf(logs, 0)), Math.log);
}

export interface FittedCurve extends Curve {
  readonly doubtSteps: number;
  readonly chipsDiffer: boolean;
}

/**
 * This host's likely curve, and the whole steps to add for all but `risk` of the curves that fit too. Either all chips
 * of a kind share one curve, or each has its own near the kind's. The two count as the trials bear them out.
 */
export function fitCurve(
  own: readonly number[],
  others: Pick<Lessons, 'curve' | 'curveNearby'>,
  risk: number,
): FittedCurve {
  const peak = Math.max(...CURVES.map((_, index) => Math.max(at(others.curve, index), at(others.curveNearby, index))));
  const ownWeights = weightsOf(own, 0);
  const ifAlike = product(ownWeights, weightsOf(others.curve, peak));
  const ifNot = product(ownWeights, blurred(weightsOf(others.curveNearby, peak)));
  const shares = normalized(CURVES.map((_, index) => weightAt(ifAlike, index) + weightAt(ifNot, index)));
  const growth = Math.exp(sum(CURVES.map((curve, index) => at(shares, index) * Math.log(curve.growth))));
  const ranked = new Float64Array(BY_REACH.map(({ index }) => at(shares, index)));
  const stepsAt = (level: number): number => BY_REACH[quantile(ranked, level)]?.steps ?? 0;
  const cautious = stepsAt(1 - risk);
  const doubtSteps = Math.floor(cautious - stepsAt(0.5) + 0.25);
  return {
    growth: rounded(growth),
    firstFailureSeconds: rounded(ONSET_SECONDS * growth ** (cautious - doubtSteps)),
    doubtSteps,
    chipsDiffer: totalOf(ifNot) > CLEAR_ODDS * totalOf(ifAlike),
  };
}
