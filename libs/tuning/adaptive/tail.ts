/*
 * How failures fade as an offset gets shallower. The voltage that a core needs is taken to vary from second to second
 * as a normal distribution does, and a failure is a second in which it needs more than it gets. No session can check
 * this at a rate of one a year: it is the assumption on which every margin rests.
 */

/**
 * The deviation of that need. In the published trials of two Zen 5 chips, failures near an edge grow with each step as
 * they would with a deviation of 2 to 6 steps. Too small a value is the unsafe error, so no host's trials lower it.
 */
export const DEVIATION_STEPS = 5;

/** An edge is where a load fails this often. */
export const EDGE_SECONDS = 60;

const YEAR_SECONDS = 365 * 86_400;

/** The share of a normal distribution above `z` deviations, within 0.3% (Börjesson and Sundberg, 1979). */
function upperTail(z: number): number {
  if (z < 0) return 1 - upperTail(-z);
  return Math.exp(-(z ** 2) / 2) / Math.sqrt(2 * Math.PI) / (0.661 * z + 0.339 * Math.sqrt(z ** 2 + 5.51));
}

function deviationsAt(perSecond: number): number {
  let [low, high] = [0, 10];
  while (high - low > 1e-6) {
    const middle = (low + high) / 2;
    if (upperTail(middle) > perSecond) low = middle;
    else high = middle;
  }
  return low;
}

const EDGE_DEVIATIONS = deviationsAt(1 / EDGE_SECONDS);

/** Failures a second, that many steps on the safe side of an edge. */
export function rateAt(stepsAboveEdge: number): number {
  return upperTail(EDGE_DEVIATIONS + stepsAboveEdge / DEVIATION_STEPS);
}

/** How far on the safe side of its edge a load fails at this rate. */
export function stepsAboveEdge(perSecond: number): number {
  return DEVIATION_STEPS * (deviationsAt(perSecond) - EDGE_DEVIATIONS);
}

export const yearlyRiskOf = (perSecond: number): number => -Math.expm1(-perSecond * YEAR_SECONDS);
export const rateOfYearlyRisk = (risk: number): number => -Math.log1p(-risk) / YEAR_SECONDS;
