import type { RunComparison, RunDetail, TuningOptions } from '#libs/contracts';
import { changesBetween } from '../projection/context-changes.ts';
import { searchAlike } from './pairing.ts';

/** `options` is null for a stress run. */
export type ComparedRun = RunDetail & { options: TuningOptions | null };

const difference = (a: number | null | undefined, b: number | null | undefined): number | null =>
  typeof a === 'number' && typeof b === 'number' ? b - a : null;

function notesOn(a: ComparedRun, b: ComparedRun): string[] {
  const options = a.options && b.options && ([a.options, b.options] as const);
  return [
    a.host !== b.host && 'The runs are on different hosts, so cores with the same id are different silicon.',
    a.host === b.host &&
      a.cpu !== b.cpu &&
      'The host had another CPU, so cores with the same id are different silicon.',
    a.kind !== b.kind && 'One is a tuning session, which provokes failures, and one a stress run.',
    options && !searchAlike(...options) && 'The searches had different options, which moves limits by itself.',
    options && options[0].guardBand !== options[1].guardBand && 'The guard band differs: compare limits, not offsets.',
    [...a.cores, ...b.cores].some(({ atFloor }) => atFloor) && 'A limit at the floor may really be deeper.',
    [a, b].some(({ endedAt }) => endedAt === null) && 'A run has not ended, so its results can still change.',
  ].filter((note) => typeof note === 'string');
}

export function compareRuns(first: ComparedRun, second: ComparedRun): RunComparison {
  const { context: contextA, cores: coresA, options: optionsA, ...a } = first;
  const { context: contextB, cores: coresB, options: optionsB, ...b } = second;
  const ids = [...new Set([...coresA, ...coresB].map(({ core }) => core))].sort((one, other) => one - other);
  return {
    a,
    b,
    contextChanges: contextA && contextB ? changesBetween(contextA, contextB) : [],
    optionChanges: optionsA && optionsB ? changesBetween(optionsA, optionsB) : [],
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
