import { chunk, mean, sampleStandardDeviation } from 'simple-statistics';
import {
  type Change,
  type FleetGain,
  type GainFigure,
  GainQuantity,
  type HostGain,
  type Measurement,
} from '#libs/contracts';
import { ROUND, WARM_UP_RUNS } from '#libs/tuning';
import { estimateOver } from './estimate.ts';

/** In percent or degrees. Runs that agree exactly would otherwise make a finding of a rounding error. */
const SMALLEST_CHANGE = 0.1;

function readingOf(quantity: GainQuantity, run: Measurement): number | null {
  if (quantity !== 'opsPerJoule') return run[quantity];
  return run.watts === null ? null : run.opsPerSecond / run.watts;
}

function spreadOf(values: number[]): GainFigure['baseline'] {
  return { mean: mean(values), deviation: values.length > 1 ? sampleStandardDeviation(values) : 0 };
}

function judge(changes: readonly number[]): Change {
  const change = estimateOver(changes);
  if (change === null) throw new TypeError('There is no change to judge.');
  if (change.interval === null) return { change, verdict: 'unknown' };
  const { low, high } = change.interval;
  if (Math.abs(change.mean) < SMALLEST_CHANGE || (low <= 0 && high >= 0)) return { change, verdict: 'within-noise' };
  return { change, verdict: low > 0 ? 'higher' : 'lower' };
}

function byQuantity<Value>(find: (quantity: GainQuantity) => Value): Record<GainQuantity, Value> {
  const entries = GainQuantity.options.map((quantity) => [quantity, find(quantity)]);
  return Object.fromEntries(entries) as Record<GainQuantity, Value>;
}

/** A round gives one change: its runs follow each other too closely to count as independent. */
function figureOf(quantity: GainQuantity, runs: readonly Measurement[]): GainFigure | null {
  const values = runs.flatMap((run) => readingOf(quantity, run) ?? []);
  if (values.length < runs.length) return null;
  const side = (wanted: string, of: number[]): number[] => of.filter((_, run) => ROUND[run % ROUND.length] === wanted);
  const changes = chunk(values, ROUND.length).map((round) => {
    const [baseline, profile] = [mean(side('baseline', round)), mean(side('profile', round))];
    return quantity === 'celsius' ? profile - baseline : 100 * (profile / baseline - 1);
  });
  return {
    baseline: spreadOf(side('baseline', values)),
    profile: spreadOf(side('profile', values)),
    ...judge(changes),
  };
}

export function hostFigures(measurements: readonly Measurement[]): NonNullable<HostGain['figures']> {
  return byQuantity((quantity) => figureOf(quantity, measurements.slice(WARM_UP_RUNS)));
}

/** Simulated figures are never mixed with measured ones. */
export function fleetFigures(hosts: readonly Pick<HostGain, 'figures' | 'simulated'>[]): FleetGain {
  const real = hosts.filter(({ figures, simulated }) => figures !== null && !simulated);
  return byQuantity((quantity) => {
    const found = (real.length > 0 ? real : hosts).flatMap(({ figures }) => figures?.[quantity] ?? []);
    if (found.length === 0) return null;
    return {
      hosts: found.length,
      baseline: spreadOf(found.map(({ baseline }) => baseline.mean)),
      profile: spreadOf(found.map(({ profile }) => profile.mean)),
      ...judge(found.map(({ change }) => change.mean)),
    };
  });
}
