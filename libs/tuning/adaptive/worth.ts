import type { FleetModel } from '#libs/contracts';
import { MAX_PAST, ratesOf, stepsToOnset } from './curve.ts';
import { clamp, memoizedLatest } from './numbers.ts';
import { type Axis, quantile, totalOf, type Weights, weightAt } from './weights.ts';

/**
 * An offset must clear the shallow tail of a belief, so a belief is valued at log E[exp(AVERSION × limit)] / AVERSION.
 * That follows a high quantile but is smooth, so it also credits a trial that gains only part of a step.
 */
const AVERSION = 2;
/** What a crash costs beyond its reboot, in wear and in danger to the file systems: as much as this many steps on one core. */
const CRASH_PENALTY_STEPS = 16;
/** Added to every cost when trials of one limit are compared, or the search would creep in many timid trials. */
const BOLDNESS_SECONDS = 100;
const DURATIONS_SECONDS = [20, 50, 125, 300];
const MIN_CRASH_CHANCE = 0.03;
const NEGLIGIBLE = 1e-7;

export const stakeAt = (index: number): number => Math.exp(AVERSION * index);
export const STAKES: Weights = new Float64Array(MAX_PAST).map((_, index) => stakeAt(index));

/** A limit that trials can test, and the offsets that hang on it. */
export interface Probe {
  /** Counted as in `FleetModel.crashChances`. */
  readonly load: number;
  readonly shares: Weights;
  /** For each offset: its expected stake jointly with each value of the limit, and the stake of what else holds it. */
  readonly offsets: readonly { readonly stakes: Weights; readonly otherStake: number }[];
  readonly deepestOffset: number;
  readonly shallowestOffset: number;
}

export interface Worth {
  readonly offset: number;
  readonly durationSeconds: number;
  /** Expected cost, with penalties, of each step that it is expected to gain. */
  readonly secondsPerStep: number;
}

/** For each duration and number of steps past the limit: the chance to pass, and each load's expected cost. */
const tablesOf = memoizedLatest((model: FleetModel, stepSeconds: number) => {
  const rates = ratesOf(model, null);
  const crashSeconds = model.rebootSeconds + CRASH_PENALTY_STEPS * stepSeconds;
  return DURATIONS_SECONDS.map((durationSeconds) => {
    const passing = new Float64Array(MAX_PAST);
    for (let past = 0; past < MAX_PAST; past++) passing[past] = Math.exp(-weightAt(rates, past) * durationSeconds);
    const costs = model.crashChances.map((chance) => {
      const cost = new Float64Array(MAX_PAST);
      for (let past = 0; past < MAX_PAST; past++) {
        const failing = 1 - weightAt(passing, past);
        const loadSeconds = past === 0 ? durationSeconds : failing / weightAt(rates, past);
        const crashing = failing * clamp(chance + model.crashChancePerStep * past, MIN_CRASH_CHANCE, 1);
        cost[past] = model.overheadSeconds + loadSeconds + crashing * crashSeconds;
      }
      return cost;
    });
    return { durationSeconds, passing, costs };
  });
});

/** The last index at which a weight counts beside `total`. */
function lastThatCounts(weights: Weights, total: number): number {
  let last = weights.length - 1;
  while (last > 0 && weightAt(weights, last) < NEGLIGIBLE * total) last--;
  return last;
}

/** Follows a sum of weights through ever longer trials at one offset. */
class Tally {
  /** The part that has passed so far, and the part that failed in the latest stretch of time. */
  passed: number;
  failed = 0;
  private readonly total: number;
  private readonly last: number;
  private tried = -1;
  /** Of the limits that cannot fail at that offset. */
  private safe = 0;

  constructor(
    private readonly weights: Weights,
    readonly otherStake: number,
  ) {
    this.total = totalOf(weights);
    this.passed = this.total;
    this.last = lastThatCounts(weights, this.total + otherStake);
  }

  /** Offsets must come deepest first. */
  begin(tried: number): void {
    while (this.tried < tried) this.safe += weightAt(this.weights, ++this.tried);
    this.passed = this.total;
  }

  weigh(byPast: Weights): number {
    const { weights, tried, last } = this;
    let total = this.safe * weightAt(byPast, 0);
    for (let index = tried + 1; index <= last; index++)
      total += weightAt(weights, index) * weightAt(byPast, index - tried);
    return total;
  }

  run(passing: Weights): void {
    const passed = this.weigh(passing);
    this.failed = Math.max(0, this.passed - passed);
    this.passed = passed;
  }
}

/** An outcome's chance, times the steps by which it leaves the offsets shallower than they are valued now. */
function lossOf(chance: number, outcome: 'passed' | 'failed', stakes: readonly Tally[], now: number): number {
  if (chance < NEGLIGIBLE) return 0;
  let logs = 0;
  for (const stake of stakes)
    logs += Math.log((outcome === 'passed' ? stake.passed : stake.failed) / chance + stake.otherStake);
  return (chance * (logs - now)) / AVERSION;
}

/** The trial that is expected to gain steps most cheaply. Its outcomes are a pass, and a failure in each stretch of time. */
export function bestTrial(probe: Probe, model: FleetModel, axis: Axis, stepSeconds: number): Worth | null {
  const chances = new Tally(probe.shares, 0);
  const stakes = probe.offsets.map((one) => new Tally(one.stakes, one.otherStake));
  const now = stakes.reduce((logs, { passed, otherStake }) => logs + Math.log(passed + otherStake), 0);
  const onset = axis.deepest - Math.round(stepsToOnset(model));
  const shallowest = Math.min(
    probe.shallowestOffset,
    Math.max(probe.deepestOffset, onset + quantile(probe.shares, 0.995) + 1),
  );
  const deepest = Math.max(probe.deepestOffset, Math.min(shallowest, onset + quantile(probe.shares, 0.5) - 3));
  const tables = tablesOf(model, stepSeconds);
  let best: Worth | null = null;
  let bestMerit = 0;
  for (let offset = deepest; offset <= shallowest; offset++) {
    chances.begin(offset - axis.deepest);
    for (const stake of stakes) stake.begin(offset - axis.deepest);
    let lossIfFailed = 0;
    let shorterMerit = 0;
    for (const { durationSeconds, passing, costs } of tables) {
      chances.run(passing);
      for (const stake of stakes) stake.run(passing);
      lossIfFailed += lossOf(chances.failed, 'failed', stakes, now);
      const gain = -lossIfFailed - lossOf(chances.passed, 'passed', stakes, now);
      const seconds = chances.weigh(costs[probe.load] ?? passing);
      const merit = gain / (seconds + BOLDNESS_SECONDS);
      // Once a longer trial pays worse, so does every one longer still.
      if (merit <= shorterMerit) break;
      shorterMerit = merit;
      if (merit > bestMerit) [best, bestMerit] = [{ offset, durationSeconds, secondsPerStep: seconds / gain }, merit];
    }
  }
  return best;
}
