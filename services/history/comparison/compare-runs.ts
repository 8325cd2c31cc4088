import type { RunComparison, RunDetail } from '#libs/contracts';
import { changesBetween } from '../projection/context-changes.ts';
import { DIES_MOVE_TOGETHER, type SearchSetup, searchAlike, searchName } from './pairing.ts';

/** `search` is null for a stress run. */
export type ComparedRun = RunDetail & { search: SearchSetup | null };

const difference = (a: number | null | undefined, b: number | null | undefined): number | null =>
  typeof a === 'number' && typeof b === 'number' ? b - a : null;

function notesOn(a: ComparedRun, b: ComparedRun): string[] {
  const searches = a.search && b.search && ([a.search, b.search] as const);
  const names = searches?.map(searchName) ?? [];
  return [
    a.host !== b.host && 'The runs are on different hosts, so cores with the same id are different silicon.',
    a.host === b.host &&
      a.cpu !== b.cpu &&
      'The host had another CPU, so cores with the same id are different silicon.',
    a.kind !== b.kind && 'One is a tuning session, which provokes failures, and one a stress run.',
    searches &&
      !searchAlike(...searches) &&
      (names.includes('earlier') && names[0] !== names[1]
        ? "Only one is of version 0.1.0's adaptive search, whose limits are not comparable with any other's."
        : 'The searches had different options, which moves limits by itself.'),
    searches &&
      searches[0].options.guardBand !== searches[1].options.guardBand &&
      'The guard band differs: compare limits, not offsets.',
    names.includes('adaptive') && DIES_MOVE_TOGETHER,
    [...a.cores, ...b.cores].some(({ atFloor }) => atFloor) && 'A limit at the floor may really be deeper.',
    [a, b].some(({ endedAt }) => endedAt === null) && 'A run has not ended, so its results can still change.',
  ].filter((note) => typeof note === 'string');
}

export function compareRuns(first: ComparedRun, second: ComparedRun): RunComparison {
  const { context: contextA, cores: coresA, search: searchA, ...a } = first;
  const { context: contextB, cores: coresB, search: searchB, ...b } = second;
  const ids = [...new Set([...coresA, ...coresB].map(({ core }) => core))].sort((one, other) => one - other);
  return {
    a,
    b,
    contextChanges: contextA && contextB ? changesBetween(contextA, contextB) : [],
    optionChanges: searchA && searchB ? changesBetween(searchA.options, searchB.options) : [],
    cores: ids.map((core) => {
      const [inA, inB] = [coresA, coresB].map((cores) => cores.find((found) => found.core === core));
      const changes = {
        offsetChange: difference(inA?.offset, inB?.offset),
        limitChange: difference(inA?.limit, inB?.limit),
      };
      return { core, a: inA ?? null, b: inB ?? null, ...changes };
    }),
    notes: notesOn(first, second),
  };
}
