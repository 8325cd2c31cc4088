import type { FleetModel, Lessons } from '#libs/contracts';
import { type BelievedCore, type BelievedDie, dieLimitOf } from './beliefs.ts';
import { bindingWeight, gapWeights, limitWeights, loadWeights } from './core-belief.ts';
import { stepsToOnset } from './curve.ts';
import { curveLessonOf, nearbyLessonOf } from './curve-fit.ts';
import { sharesWith } from './die-belief.ts';
import { added, CRASH_SUMS, mapLessons, momentsOf, NO_LESSONS } from './lessons.ts';
import { normalized, rounded, sum, zeros } from './numbers.ts';
import { type AdaptiveState, CORE_LOADS, coveredLoads, hasFailed, type Series } from './state.ts';
import { type Axis, bellOf, totalOf } from './weights.ts';

/** No one host can rule a candidate out by more than this, in log likelihood. */
const MAX_SAY = 30;

function total(lists: readonly (readonly number[])[]): number[] {
  const sums: number[] = [];
  for (const list of lists)
    for (let index = 0; index < list.length; index++) sums[index] = (sums[index] ?? 0) + (list[index] ?? 0);
  return sums;
}

function capped(logs: readonly number[]): number[] {
  const peak = Math.max(...logs);
  return logs.map((log) => Math.max(-MAX_SAY, log - peak));
}

/** The lessons that need no belief about any limit. */
export function plainLessons({ cores, trials, reboot, overhead }: AdaptiveState): Partial<Lessons> {
  const lessons = cores.flatMap(({ series }) => CORE_LOADS.map((load) => curveLessonOf(series[load], null)));
  const curve = capped(total(lessons.filter((lesson) => lesson.length > 0)));
  return {
    volume: [1, trials],
    curve,
    curveNearby: nearbyLessonOf(curve),
    reboot: [...reboot],
    overhead: [...overhead],
  };
}

function crashSums(series: Series, load: number, limitFor: (loaded: number) => number): number[][] {
  return series
    .filter((one) => hasFailed(one) && one.isMeasured)
    .map(({ offset, cores, hostCrashed }) => {
      const [past, crashed] = [limitFor(cores.length) - offset, Number(hostCrashed)];
      return [...zeros(load * CRASH_SUMS), 1, crashed, past, past ** 2, crashed * past];
    });
}

function crashLessons({ record, cores, belief }: BelievedDie, model: FleetModel, axis: Axis): number[][] {
  const alone = cores.flatMap((core) =>
    core.sides.flatMap((sides, load) =>
      crashSums(
        core.record.series[CORE_LOADS[load] ?? 'light'],
        load,
        () => bellOf(loadWeights(sides, model), axis).mean,
      ),
    ),
  );
  const shared = crashSums(record.series, CORE_LOADS.length, (loaded) => bellOf(sharesWith(belief, loaded), axis).mean);
  return [...alone, ...shared];
}

/** A core that was hardly tried would only hand the fleet its own guess back. */
const isTelling = ({ record }: BelievedCore): boolean => CORE_LOADS.some((load) => record.series[load].length > 0);

/** What a host's beliefs say of its kind: one step of expectation-maximisation, which the fleet's sum completes. */
export function believedLessons(
  state: AdaptiveState,
  dies: readonly BelievedDie[],
  model: FleetModel,
): Partial<Lessons> {
  const { axis } = state;
  const crashes = total(dies.flatMap((die) => crashLessons(die, model, axis)));
  const reliefs = capped(total(dies.map(({ belief }) => belief.reliefLesson)));
  const relief = [...reliefs, Math.log(sum(reliefs.map(Math.exp)) / reliefs.length)];
  // These limits were counted once already, or are believed on someone's word.
  if (state.warmStart !== null || state.held !== null) return { crashes, relief };
  const tried = dies.filter(({ cores }) => cores.some(isTelling));
  const cores = dies.flatMap((die) => die.cores.filter(isTelling));
  const compared = coveredLoads(state).length === CORE_LOADS.length ? cores : [];
  const excessOf = (die: BelievedDie): number[] => {
    const { mean, deviation } = dieLimitOf(die, axis);
    return momentsOf({ mean: mean - die.weakest, deviation });
  };
  return {
    crashes,
    relief,
    centre: total(tried.map(({ centre }) => momentsOf({ ...centre, mean: centre.mean - stepsToOnset(model) }))),
    scatter: total(cores.map(({ fromCentre }) => momentsOf(fromCentre))),
    dieExcess: total(tried.filter(({ record }) => record.series.length > 1).map(excessOf)),
    binding: total(compared.map(({ sides }) => normalized(sides.map(bindingWeight)))),
    gaps: total(compared.map(({ sides }) => added([], gapWeights(sides, model), 1 / totalOf(limitWeights(sides))))),
  };
}

export function storedLessons(lessons: Partial<Lessons>): Lessons {
  return mapLessons((topic) => (lessons[topic] ?? NO_LESSONS[topic]).map((value) => rounded(value)));
}
