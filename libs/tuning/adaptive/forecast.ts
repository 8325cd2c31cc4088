import type { EdgeLesson } from '#libs/contracts';
import { normalized, range, sum } from './numbers.ts';
import { rateAt } from './tail.ts';

/*
 * The chance that a trial fails. Each probe has an edge of its own, which scatters about the centre for probes of its
 * kind. The centre is learnt from like probes, on this host and across the fleet. Forecasts place trials and are
 * checked against what happens, but no margin leans on them.
 */

/** A trial's level, in steps above the level from which its probe is measured. */
export interface Sighting {
  readonly steps: number;
  readonly failed: boolean;
  readonly durationSeconds: number;
  /** Null for a failure at an unknown moment. */
  readonly seconds: number | null;
}

/** How edges of some kind lie before any trial. */
export interface Spread {
  /** The candidates for the centre. Stored lessons follow this order. */
  readonly centres: readonly number[];
  readonly centreWeights: readonly number[];
  /** For each centre, the weight of each of `EDGES`. */
  readonly edgeWeights: readonly (readonly number[])[];
}

const EDGES = range(-70, 40);
/** However many probes the fleet has run, they count as this many, so that a host can still show that it differs. */
const FLEET_PROBES = 24;

/** Student's t with eight degrees of freedom: a surprise moves it far, where it would hardly move a normal one. */
const bell = (deviations: number): number => (1 + deviations ** 2 / 8) ** -4.5;

function spreadOf(centres: number[], centre: number, centreSteps: number, scatterSteps: number): Spread {
  return {
    centres,
    centreWeights: centres.map((one) => bell((one - centre) / centreSteps)),
    edgeWeights: centres.map((one) => normalized(EDGES.map((edge) => bell((edge - one) / scatterSteps)))),
  };
}

/** Measured from offset 0: anywhere in the range of any generation. */
export const UNKNOWN_EDGE = spreadOf(range(-60, 0, 4), -30, 15, 4);
/** Measured from a level that is known to be near. */
export const NEARBY_EDGE = spreadOf(range(-24, 16, 2), -9, 4, 2.5);

const RATE_STEPS = 160;
const RATES = range(-RATE_STEPS, RATE_STEPS).map(rateAt);
const rateOf = (stepsAboveEdge: number): number => RATES[stepsAboveEdge + RATE_STEPS] ?? 0;

function likelihoods(sightings: readonly Sighting[]): number[] {
  return EDGES.map((edge) => {
    let product = 1;
    for (const { steps, failed, durationSeconds, seconds } of sightings) {
      const rate = rateOf(steps - edge);
      const survival = Math.exp(-rate * (seconds ?? durationSeconds));
      // No result is taken for impossible: a power cut can end any trial.
      product *= 1e-9 + (failed ? (seconds === null ? 1 - survival : rate * survival) : survival);
    }
    return product;
  });
}

const dot = (a: readonly number[], b: readonly number[]): number =>
  a.reduce((total, value, index) => total + value * (b[index] ?? 0), 0);

/** For each centre, the log likelihood of one probe's trials. */
function logFitOf({ edgeWeights }: Spread, sightings: readonly Sighting[]): number[] {
  const fit = likelihoods(sightings);
  return edgeWeights.map((weights) => Math.log(dot(weights, fit) || Number.MIN_VALUE));
}

/** What these probes' trials say of their centre. */
export function lessonOf(spread: Spread, probes: readonly (readonly Sighting[])[]): EdgeLesson {
  // Most probes have passed once at one of a few levels, so each history is worked out once.
  const byHistory = new Map<string, number[]>();
  const fits = probes.map((sightings) => {
    const history = JSON.stringify(sightings);
    const fit = byHistory.get(history) ?? logFitOf(spread, sightings);
    byHistory.set(history, fit);
    return fit;
  });
  const logs = spread.centres.map((_, centre) => sum(fits.map((fit) => fit[centre] ?? 0)));
  const peak = Math.max(...logs);
  return { probes: fits.length, logLikelihoods: logs.map((log) => log - peak) };
}

function centreWeights(spread: Spread, own: EdgeLesson | undefined, fleet: EdgeLesson | undefined): number[] {
  const share = Math.min(1, FLEET_PROBES / (fleet?.probes || 1));
  const logs = spread.centreWeights.map(
    (weight, index) =>
      Math.log(weight) + (own?.logLikelihoods[index] ?? 0) + share * (fleet?.logLikelihoods[index] ?? 0),
  );
  const peak = Math.max(...logs);
  return normalized(logs.map((log) => Math.exp(log - peak)));
}

/** Where the fleet's trials put the centre. */
export function expectedCentre(spread: Spread, fleet: EdgeLesson | undefined): number {
  return dot(centreWeights(spread, undefined, fleet), spread.centres);
}

/** The chance that a probe with these sightings fails a trial. `own` is from this host's other probes of its kind. */
export function forecaster(
  spread: Spread,
  sightings: readonly Sighting[],
  own: EdgeLesson,
  fleet: EdgeLesson | undefined,
): (steps: number, durationSeconds: number) => number {
  const centres = centreWeights(spread, own, fleet);
  const weights = normalized(
    likelihoods(sightings).map(
      (fit, index) =>
        fit *
          centres.reduce((total, weight, centre) => total + weight * (spread.edgeWeights[centre]?.[index] ?? 0), 0) +
        Number.MIN_VALUE,
    ),
  );
  return (steps, durationSeconds) =>
    dot(
      weights,
      EDGES.map((edge) => -Math.expm1(-rateOf(steps - edge) * durationSeconds)),
    );
}
