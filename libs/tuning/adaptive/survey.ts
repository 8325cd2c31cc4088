import type { Lessons } from '#libs/contracts';
import { expectedCentre, NEARBY_EDGE } from './forecast.ts';
import { type Frontier, frontierOf, levelOf } from './frontier.ts';
import { fleetLessons } from './lessons.ts';
import { kindName, type Probe, probesOf } from './probes.ts';
import { type AdaptiveState, hasFailed, PURPOSE } from './state.ts';
import { isSecondary, loadOf, type Workload } from './workloads.ts';

/** Where the search stands. It follows from the results. */
export interface Survey {
  readonly frontier: Frontier;
  readonly probes: readonly Probe[];
  /** Those that have yet to pass at the frontier. */
  readonly open: readonly Probe[];
}

/** How near to the frontier the probe has passed, in steps of its shallowest core. Infinity if it never has. */
export function nearestPass({ results }: Probe, frontier: Frontier): number {
  let nearest = Infinity;
  for (const one of results) {
    if (!hasFailed(one)) nearest = Math.min(nearest, levelOf(one.cores, one.offsets, frontier.offsets));
  }
  return nearest;
}

/** Equals keep their order, so with no lessons the heaviest comes first. */
function rankWorkloads({ workloads, isBrief }: AdaptiveState, { edges }: Lessons): Workload[] {
  const chosen = workloads.all.filter((workload) => !isBrief || !isSecondary(workload, workloads.all));
  const ranked = chosen.map((workload) => {
    const lesson = edges[kindName(PURPOSE.wholeDie, loadOf(workload, 'all'))];
    return { workload, edge: Math.round(expectedCentre(NEARBY_EDGE, lesson)) };
  });
  return ranked.sort((a, b) => b.edge - a.edge).map(({ workload }) => workload);
}

export function survey(state: AdaptiveState): Survey {
  const frontier = frontierOf(state);
  const probes = probesOf(state, rankWorkloads(state, fleetLessons(state)));
  return { frontier, probes, open: probes.filter((probe) => nearestPass(probe, frontier) > probe.slackSteps) };
}

/** A die's first load is the one that finds the way down from stock. */
export const isDescent = (probe: Probe, { probes }: Survey): boolean =>
  probe.purpose === PURPOSE.wholeDie && probe.load === probes[0]?.load;
