import type { EdgeLesson } from '#libs/contracts';
import { forecaster, lessonOf, NEARBY_EDGE, type Sighting, type Spread, UNKNOWN_EDGE } from './forecast.ts';
import { type Frontier, levelOf } from './frontier.ts';
import { fleetLessons } from './lessons.ts';
import { mean } from './numbers.ts';
import { kindName, type Probe } from './probes.ts';
import { type AdaptiveState, hasFailed } from './state.ts';
import { isDescent, type Survey } from './survey.ts';

/** Probes of one kind learn from each other. Their edges are measured from `origin`, a level. */
interface Kind {
  readonly name: string;
  readonly spread: Spread;
  readonly origin: number;
}

/** The level at which the earlier search, or the user's offsets, put these cores. */
function earlierLevel({ warmStart }: AdaptiveState, { cores }: Probe, { levelled }: Frontier): number | null {
  const levels = cores.flatMap(({ core }) => {
    const offset = warmStart?.from?.cores.find((one) => one.core === core)?.limit.estimate ?? warmStart?.offsets[core];
    return offset === undefined ? [] : offset - (levelled[core] ?? 0);
  });
  return levels.length === 0 ? null : Math.round(mean(levels));
}

function nearbyKind({ purpose, load, cores }: Probe, { dieLevels }: Frontier): Kind {
  const origin = Math.max(...cores.map(({ ccd }) => dieLevels.get(ccd) ?? 0));
  return { name: kindName(purpose, load), spread: NEARBY_EDGE, origin };
}

function kindOf(state: AdaptiveState, probe: Probe, found: Survey): Kind {
  if (!isDescent(probe, found) || state.held !== null) return nearbyKind(probe, found.frontier);
  const earlier = earlierLevel(state, probe, found.frontier);
  if (earlier === null) return { name: 'first edge', spread: UNKNOWN_EDGE, origin: 0 };
  return {
    name: state.warmStart?.from ? 'edge after a change' : 'edge of imported offsets',
    spread: NEARBY_EDGE,
    origin: earlier,
  };
}

function sightingsOf({ results }: Probe, { origin }: Kind, { levelled }: Frontier): Sighting[] {
  return results.map((result) => ({
    steps: levelOf(result.cores, result.offsets, levelled) - origin,
    failed: hasFailed(result),
    durationSeconds: result.durationSeconds,
    seconds: result.seconds,
  }));
}

/** What this host's probes teach of each kind. Once a die has failed, its first load also shows how hard that load is. */
export function edgeLessons(state: AdaptiveState, found: Survey): Record<string, EdgeLesson> {
  const kinds = new Map<string, { spread: Spread; probes: Sighting[][] }>();
  const hasFailures = state.results.some(hasFailed);
  for (const probe of found.probes.filter(({ results }) => results.length > 0)) {
    const own = kindOf(state, probe, found);
    for (const kind of isDescent(probe, found) && hasFailures ? [own, nearbyKind(probe, found.frontier)] : [own]) {
      const probes = [...(kinds.get(kind.name)?.probes ?? []), sightingsOf(probe, kind, found.frontier)];
      kinds.set(kind.name, { spread: kind.spread, probes });
    }
  }
  return Object.fromEntries([...kinds].map(([name, { spread, probes }]) => [name, lessonOf(spread, probes)]));
}

/** The chance that the probe fails a trial at some level, by its own trials and by those of its kind. */
export function forecastOf(state: AdaptiveState, probe: Probe, found: Survey): (level: number) => number {
  const kind = kindOf(state, probe, found);
  const others = found.probes.flatMap((other) => {
    const its = other === probe || other.results.length === 0 ? null : kindOf(state, other, found);
    return its?.name === kind.name ? [sightingsOf(other, its, found.frontier)] : [];
  });
  const own = sightingsOf(probe, kind, found.frontier);
  const forecast = forecaster(kind.spread, own, lessonOf(kind.spread, others), fleetLessons(state).edges[kind.name]);
  return (level) => forecast(level - kind.origin, probe.durationSeconds);
}
