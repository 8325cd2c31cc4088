import { mean, sampleStandardDeviation } from 'simple-statistics';
import type { Estimate } from '#libs/contracts';

/** Two hosts that happen to agree would give an interval of no width. */
export const FEWEST_HOSTS = 3;

const CONFIDENCE = 0.95;
const BISECTIONS = 50;

/** P(|T| < t) for Student's T, by its finite series in the angle atan(t / √degrees). */
function massWithin(angle: number, degrees: number): number {
  const isOdd = degrees % 2 === 1;
  const cosine = Math.cos(angle);
  let term = isOdd ? cosine : 1;
  let sum = 0;
  for (let power = Number(isOdd); power <= degrees - 2; power += 2) {
    sum += term;
    term *= (cosine ** 2 * (power + 1)) / (power + 2);
  }
  return isOdd ? (2 / Math.PI) * (angle + Math.sin(angle) * sum) : Math.sin(angle) * sum;
}

/** The two-sided 95% point of Student's T, which simple-statistics lacks. */
export function criticalT(degrees: number): number {
  let [low, high] = [0, Math.PI / 2];
  for (let step = 0; step < BISECTIONS; step++) {
    const middle = (low + high) / 2;
    if (massWithin(middle, degrees) < CONFIDENCE) low = middle;
    else high = middle;
  }
  return Math.sqrt(degrees) * Math.tan(low);
}

/** One value a host: its cores share a board, a cooler and a day, so they are not independent of each other. */
export function estimateOver(hostValues: readonly number[]): Estimate | null {
  const values = [...hostValues];
  if (values.length === 0) return null;
  const centre = mean(values);
  if (values.length < FEWEST_HOSTS) return { mean: centre, interval: null };
  const margin = (criticalT(values.length - 1) * sampleStandardDeviation(values)) / Math.sqrt(values.length);
  return { mean: centre, interval: { low: centre - margin, high: centre + margin } };
}
