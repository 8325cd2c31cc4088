import type { Conclusion, Lessons, Margin, Offsets } from '#libs/contracts';
import { levelOf } from './frontier.ts';
import { rounded, sum } from './numbers.ts';
import { levelledOffsets, voltsPerStep } from './requests.ts';
import { type AdaptiveState, diesOf, hasFailed, idsOf, offsetsOf, PURPOSE, type TunedCore } from './state.ts';
import type { Survey } from './survey.ts';
import { rateAt, rateOfYearlyRisk, stepsAboveEdge, yearlyRiskOf } from './tail.ts';
import { isVector } from './workloads.ts';

/** When a real chip's tests were widened from three to eight, its limits moved by up to this much. */
const UNTRIED_WORK_STEPS = 15;
/** At most, for the workloads that single cores did not run, where single cores are what fails. */
const SINGLE_CORE_STEPS = 3;
/** Failures a second. Beyond it, a bound says nothing. */
const MAX_RATE = 0.1;

/** The rule of three: with no failure in that time, failures come no faster than this, at 95% confidence. */
export const maxRateAfter = (cleanSeconds: number): number => 3 / cleanSeconds;

/** The time under load of the trials that passed with every loaded core at these offsets or deeper. */
export function cleanSecondsAt({ results }: AdaptiveState, offsets: Offsets): number {
  const clean = results.filter(
    (one) => !hasFailed(one) && one.cores.every((core) => (one.offsets[core] ?? 0) <= (offsets[core] ?? 0)),
  );
  return sum(clean.map(({ durationSeconds }) => durationSeconds));
}

/** How many times more failures came than were predicted, if chance would do that at most once in 100. Else 1. */
export function excessOf({ predictedFailures, failures }: Lessons): number {
  const expected = Math.max(predictedFailures, 0.1);
  // The square root of a Poisson count has a deviation of a half.
  return Math.sqrt(failures) - Math.sqrt(expected) > 2.33 / 2 ? failures / expected : 1;
}

function uncoveredSteps(state: AdaptiveState, { probes, open }: Survey): number {
  const forTools = state.workloads.all.some(isVector) ? 0 : UNTRIED_WORK_STEPS;
  const forTime = Math.ceil(UNTRIED_WORK_STEPS * Math.sqrt(open.length / probes.length));
  const failedAlone = state.results.filter((one) => one.purpose === PURPOSE.singleCore && hasFailed(one));
  // Where requests can be read, the frontier has lifted the other cores towards the weakest already.
  const forSingles = voltsPerStep(state) === null ? Math.min(SINGLE_CORE_STEPS, Math.floor(failedAlone.length / 2)) : 0;
  return forTools + forTime + forSingles;
}

/** The frontier, or where a search that ran out of time had got to. */
function provedOffset({ results }: AdaptiveState, { frontier }: Survey, { core, stock }: TunedCore): number {
  const passes = results.filter((one) => !hasFailed(one) && one.cores.includes(core));
  const deepestPass = Math.min(stock, ...passes.map(({ offsets }) => offsets[core] ?? stock));
  return Math.max(frontier.offsets[core] ?? stock, deepestPass);
}

/**
 * The frontier plus the margin. A die that has no room for its margin stays at stock, where the other die's requests
 * held its rail up. They must go on doing so, or it would be less safe than it was.
 */
function addMargin(state: AdaptiveState, frontier: Offsets, steps: number): Offsets {
  const plain = offsetsOf(state.cores, ({ core, stock }) => (frontier[core] ?? stock) + steps);
  const levelled = levelledOffsets(state);
  if (levelled === null) return plain;
  const cramped = diesOf(state).filter((die) => die.every(({ core, stock }) => (plain[core] ?? stock) > stock));
  const level = levelOf(idsOf(cramped.flat()), plain, levelled);
  return offsetsOf(state.cores, ({ core, stock }) => Math.max(plain[core] ?? stock, level + (levelled[core] ?? 0)));
}

/** The profile that this host's own results support. The fleet can widen its margin, and never narrows it. */
export function conclude(state: AdaptiveState, found: Survey, own: Lessons, fleet: Lessons): Conclusion {
  const { cores, held, options, results } = state;
  const frontier = offsetsOf(cores, (one) => provedOffset(state, found, one));
  const cleanSeconds = cleanSecondsAt(state, frontier);
  const maxRate = Math.min(MAX_RATE, maxRateAfter(cleanSeconds));
  const from = stepsAboveEdge(maxRate);
  const excess = Math.max(excessOf(own), excessOf(fleet));
  const margin: Margin = {
    extrapolationSteps: Math.ceil(stepsAboveEdge(rateOfYearlyRisk(options.riskPercent / 100)) - from),
    uncoveredSteps: uncoveredSteps(state, found),
    surpriseSteps: Math.ceil(from - stepsAboveEdge(Math.min(0.5, maxRate * excess))),
    guardBandSteps: options.guardBand ?? 0,
  };
  const wanted = addMargin(state, frontier, sum(Object.values(margin)));
  const offsets = offsetsOf(cores, ({ core, stock }) => {
    const isKept = !results.some(({ charged }) => charged.includes(core));
    return (isKept ? held?.[core] : undefined) ?? Math.min(stock, wanted[core] ?? stock);
  });
  // Offset 0 has the maker's own margin, unless the frontier is above it. A BIOS offset may leave less room than was wanted.
  const safeOffset = (core: number): number => ((frontier[core] ?? 0) > 0 ? Infinity : 0);
  const missingSteps = Math.max(
    ...cores.map(({ core, stock }) => Math.min(safeOffset(core), wanted[core] ?? stock) - stock),
    0,
  );
  const rate = rateAt(from + margin.extrapolationSteps + Math.min(0, margin.guardBandSteps - missingSteps));
  const riskPercent = rounded(100 * yearlyRiskOf(rate), 10_000);
  return {
    frontier,
    probes: found.probes.length,
    openProbes: found.open.length,
    cleanSeconds,
    margin,
    offsets,
    riskPercent,
  };
}
