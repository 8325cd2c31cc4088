import type { EdgeLesson, Lessons } from '#libs/contracts';
import { rounded, sum } from './numbers.ts';
import { type AdaptiveState, hasFailed } from './state.ts';

export const NO_LESSONS: Lessons = {
  sessions: 0,
  trials: 0,
  predictedFailures: 0,
  failures: 0,
  crashes: 0,
  rebootSeconds: 0,
  edges: {},
};

/** From the other sessions on like CPUs, as of the latest assessment. */
export const fleetLessons = ({ assessment }: AdaptiveState): Lessons => assessment?.fleet ?? NO_LESSONS;

/** Only trials that had a forecast count, so that predicted and observed failures compare. */
export function ownLessons({ results, rebootSeconds }: AdaptiveState, edges: Lessons['edges'] = {}): Lessons {
  const forecast = results.filter(({ failureChance }) => failureChance !== null);
  const own: Lessons = {
    sessions: 1,
    trials: forecast.length,
    predictedFailures: sum(forecast.map(({ failureChance }) => failureChance ?? 0)),
    failures: forecast.filter(hasFailed).length,
    crashes: forecast.filter(({ hostCrashed }) => hostCrashed).length,
    rebootSeconds,
    edges,
  };
  return combined(NO_LESSONS, own);
}

/** `a` plus `times` times `b`, rounded so that taking `b` away again leaves exactly `a`. */
export function combined(a: Lessons, b: Lessons, times = 1): Lessons {
  const add = (x = 0, y = 0): number => rounded(x + times * y);
  const addEdges = (name: string): [string, EdgeLesson] => {
    const [x, y] = [a.edges[name], b.edges[name]];
    const logLikelihoods = ((x ?? y)?.logLikelihoods ?? []).map((_, index) =>
      add(x?.logLikelihoods[index], y?.logLikelihoods[index]),
    );
    return [name, { probes: add(x?.probes, y?.probes), logLikelihoods }];
  };
  const edges = Object.keys({ ...a.edges, ...b.edges }).map(addEdges);
  return {
    sessions: add(a.sessions, b.sessions),
    trials: add(a.trials, b.trials),
    predictedFailures: add(a.predictedFailures, b.predictedFailures),
    failures: add(a.failures, b.failures),
    crashes: add(a.crashes, b.crashes),
    rebootSeconds: add(a.rebootSeconds, b.rebootSeconds),
    edges: Object.fromEntries(edges.filter(([, { probes }]) => probes > 0)),
  };
}
