import type { FleetModel } from '#libs/contracts';
import { memoized } from './numbers.ts';
import { hasFailed, type Observation, type Series } from './state.ts';
import { type Axis, blank, type Weights, weightAt } from './weights.ts';

/** Past a limit, failures come at a steady rate that grows by a factor with each step. At the limit there are none. */
export type Curve = Pick<FleetModel, 'growth' | 'firstFailureSeconds'>;

export const MAX_PAST = 160;
/** A typical trial's length. Trials show where failures come this fast; the curve says how far the limit is from there. */
export const ONSET_SECONDS = 60;
/** A tool notices a wrong result only after a while. */
const LATENCY_SECONDS = 1;
/** No single trial is trusted beyond this, in log likelihood. */
const MAX_SURPRISE = 40;
/** Keeps the product of three loads' weights from rounding to zero where trials contradict each other. */
const MIN_LOG_WEIGHT = -150;
const MIN_WEIGHT = Math.exp(MIN_LOG_WEIGHT);

export function stepsToOnset({ growth, firstFailureSeconds }: Curve): number {
  return Math.log(firstFailureSeconds / ONSET_SECONDS) / Math.log(growth);
}

/** Failures a second, by steps past the limit. */
export const ratesOf = memoized(({ growth, firstFailureSeconds }: Curve, _: null): Weights => {
  const rates = new Float64Array(MAX_PAST);
  for (let past = 1, rate = 1 / firstFailureSeconds; past < MAX_PAST; past++, rate *= growth) rates[past] = rate;
  return rates;
});

export function logLikelihood(observation: Observation, rate: number): number {
  const { seconds, durationSeconds } = observation;
  if (!hasFailed(observation)) return -Math.min(MAX_SURPRISE, rate * (seconds ?? durationSeconds));
  if (rate === 0) return -Infinity;
  const survived = seconds === null ? 0 : Math.max(0, seconds - LATENCY_SECONDS);
  const expected = rate * (seconds === null ? durationSeconds : LATENCY_SECONDS);
  const failing = expected > MAX_SURPRISE ? 0 : Math.log(-Math.expm1(-expected));
  return failing - Math.min(MAX_SURPRISE, rate * survived);
}

/** How well each limit explains a series, with 1 for the best. A limit at or below a failure gets 0. */
export function likelihoodOf(series: Series, curve: Curve, { deepest, size }: Axis): Weights {
  const rates = ratesOf(curve, null);
  const logs = blank(size);
  for (const observation of series) {
    const tried = observation.offset - deepest;
    if (hasFailed(observation)) logs.fill(-Infinity, 0, tried + 1);
    for (let index = tried + 1; index < size; index++) {
      logs[index] = weightAt(logs, index) + logLikelihood(observation, weightAt(rates, index - tried));
    }
  }
  let peak = -Infinity;
  for (let index = 0; index < size; index++) peak = Math.max(peak, weightAt(logs, index));
  for (let index = 0; index < size; index++) {
    const log = weightAt(logs, index) - peak;
    logs[index] = log === 0 ? 1 : log === -Infinity ? 0 : log < MIN_LOG_WEIGHT ? MIN_WEIGHT : Math.exp(log);
  }
  return logs;
}
