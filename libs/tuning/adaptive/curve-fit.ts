import { type Curve, logLikelihood, ONSET_SECONDS, ratesOf, stepsToOnset } from './curve.ts';
import { at, fromLogs, memoized, rounded, sum, zeros } from './numbers.ts';
import { hasFailed, type Series, STUDY, shallowestFailure } from './state.ts';
import { quantile, type Weights, weightAt } from './weights.ts';

function spaced(from: number, to: number, count: number): number[] {
  return zeros(count).map((_, index) => from * (to / from) ** (index / (count - 1)));
}

/** The candidates, all equally likely at first. Stored lessons follow this order, so a change needs a new event format. */
const CURVES: readonly Curve[] = spaced(Math.log(1.25), Math.log(3.5), 16).flatMap((logGrowth) =>
  spaced(10, 2500, 22).map((firstFailureSeconds) => ({ growth: Math.exp(logGrowth), firstFailureSeconds })),
);
const RATES = CURVES.map((curve) => ratesOf(curve, null));
const BY_REACH = CURVES.map((curve, index) => ({ index, steps: stepsToOnset(curve) })).sort(
  (a, b) => a.steps - b.steps,
);

/** How far above its shallowest failure a limit is looked for. */
const REACH_STEPS = 24;
/** Chips differ and the curve's shape is an assumption, so evidence counts for less than its face value. */
const TRUST = 0.7;
const NEGLIGIBLE_LOG = 15;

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
  return evidenceOf(series).map((log, index) => log - at(given, index));
});

/** The likely curve, and the whole steps to add for all but `risk` of the curves that fit too. */
export function fitCurve(logs: readonly number[], risk: number): Curve & { doubtSteps: number } {
  const shares = fromLogs(CURVES.map((_, index) => TRUST * at(logs, index)));
  const growth = Math.exp(sum(CURVES.map((curve, index) => at(shares, index) * Math.log(curve.growth))));
  const ranked = new Float64Array(BY_REACH.map(({ index }) => at(shares, index)));
  const stepsAt = (level: number): number => BY_REACH[quantile(ranked, level)]?.steps ?? 0;
  const cautious = stepsAt(1 - risk);
  const doubtSteps = Math.floor(cautious - stepsAt(0.5) + 0.25);
  const firstFailureSeconds = ONSET_SECONDS * growth ** (cautious - doubtSteps);
  return { growth: rounded(growth), firstFailureSeconds: rounded(firstFailureSeconds), doubtSteps };
}
