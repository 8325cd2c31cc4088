import type { Offsets } from '#libs/contracts';
import type { TrialPlan } from '../strategy.ts';
import { levelOf, SHORT_TRIAL_SECONDS } from './frontier.ts';
import { fleetLessons, ownLessons } from './lessons.ts';
import { clamp, rounded } from './numbers.ts';
import { forecastOf } from './probe-kinds.ts';
import type { Probe } from './probes.ts';
import { type AdaptiveState, idsOf, offsetsOf, stockOffsets } from './state.ts';
import { isDescent, nearestPass, type Survey } from './survey.ts';

/** How far a probe goes beyond its last pass. A failure far past an edge says little of where the edge is. */
const STRIDE_STEPS = { min: 2, max: 4 };
/** Until the host or the fleet has crashed once. */
const ASSUMED_REBOOT_SECONDS = 180;
/** A descent that starts past the edge comes back one reboot at a time, so its first trial takes less of a chance. */
const FIRST_TRIAL_SHARE = 0.25;

/**
 * The chance of failing at which a trial stands to lose two trials' time. It prices a failure by the share that
 * crashes the host and by what a reboot takes: the dearer, the more trials come at the frontier from the safe side.
 */
function acceptedChance(state: AdaptiveState): number {
  const [own, fleet] = [ownLessons(state), fleetLessons(state)];
  const rebootSeconds = own.rebootSeconds + fleet.rebootSeconds + ASSUMED_REBOOT_SECONDS;
  const failureSeconds = SHORT_TRIAL_SECONDS + rebootSeconds / (own.failures + fleet.failures + 1);
  return clamp((2 * SHORT_TRIAL_SECONDS) / failureSeconds, 0.1, 0.5);
}

/** The probe's next trial: as near the frontier as the accepted chance of failing allows, and nearer than its last pass. */
function place(state: AdaptiveState, probe: Probe, found: Survey): { plan: TrialPlan; level: number } {
  const { frontier } = found;
  const { purpose, cores, load, durationSeconds, slackSteps } = probe;
  const offsetsAt = (stepsAbove: number): Offsets =>
    offsetsOf(cores, ({ core, stock }) => {
      const deepest = frontier.offsets[core] ?? stock;
      return Math.max(deepest, Math.min(deepest + stepsAbove, stock));
    });
  const levelAt = (stepsAbove: number): number => levelOf(idsOf(cores), offsetsAt(stepsAbove), frontier.levelled);
  const chanceAt = forecastOf(state, probe, found);

  const isFirst = isDescent(probe, found) && probe.results.length === 0;
  // A profile to validate is tried as it is.
  const accepted = state.held === null ? acceptedChance(state) * (isFirst ? FIRST_TRIAL_SHARE : 1) : 1;
  const passed = nearestPass(probe, frontier);
  const toStock = Math.max(...cores.map(({ core, stock }) => stock - (frontier.offsets[core] ?? stock)));
  const shallowest = Math.min(toStock, passed - STRIDE_STEPS.min);
  let steps = Math.max(slackSteps, passed === Infinity ? 0 : passed - STRIDE_STEPS.max);
  while (steps < shallowest && chanceAt(levelAt(steps)) > accepted) steps++;

  const level = levelAt(steps);
  const failureChance = rounded(chanceAt(level), 10_000);
  const plan: TrialPlan = {
    kind: 'trial',
    purpose,
    cores: idsOf(cores),
    load,
    durationSeconds,
    offsets: { ...stockOffsets(state), ...offsetsAt(steps) },
    failureChance,
  };
  return { plan, level };
}

/** Null once every probe has passed at the frontier. */
export function nextProbeTrial(state: AdaptiveState, found: Survey): TrialPlan | null {
  // Dies go down side by side, so that a search that runs out of time has got somewhere on each.
  const descents = found.open.filter((probe) => isDescent(probe, found));
  const candidates = descents.length > 0 ? descents : found.open.slice(0, 1);
  const [shallowest] = candidates.map((probe) => place(state, probe, found)).sort((a, b) => b.level - a.level);
  return shallowest?.plan ?? null;
}
