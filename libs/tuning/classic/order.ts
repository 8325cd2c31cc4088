import type { CorePhase, TestOrder } from '#libs/contracts';
import { type CoreSearch, isFinished } from './core-search.ts';

/** How far along a core is, from 0 to 1. */
export const PHASE_PROGRESS: Readonly<Record<CorePhase, number>> = {
  not_started: 0,
  coarse_search: 0.2,
  fine_search: 0.5,
  settled: 0.6,
  failed_confirm: 0.7,
  confirming: 0.8,
  confirmed: 1,
};

/** The first of the items that rank lowest. */
export function lowest<Item>(items: readonly Item[], rank: (item: Item) => number): Item | undefined {
  const ranks = items.map(rank);
  return items[ranks.indexOf(Math.min(...ranks))];
}

export function byCcd(cores: readonly CoreSearch[]): CoreSearch[][] {
  const ccds = [...new Set(cores.map(({ ccd }) => ccd))].sort((a, b) => a - b);
  return ccds.map((ccd) => cores.filter((core) => core.ccd === ccd));
}

const unfinished = (cores: readonly CoreSearch[]): CoreSearch[] => cores.filter((core) => !isFinished(core));
const lastTurnOf = (cores: readonly CoreSearch[]): number => Math.max(...cores.map(({ lastTurn }) => lastTurn));
const longestRested = (cores: readonly CoreSearch[]): CoreSearch | undefined =>
  lowest(unfinished(cores), ({ lastTurn }) => lastTurn);
const openCcds = (cores: readonly CoreSearch[]): CoreSearch[][] =>
  byCcd(cores).filter((ccd) => unfinished(ccd).length > 0);

function ccdAlternating(cores: readonly CoreSearch[]): CoreSearch | undefined {
  const open = openCcds(cores);
  const rested = open.filter((ccd) => lastTurnOf(ccd) < lastTurnOf(cores));
  const ccd = lowest(rested.length > 0 ? rested : open, (members) => members.filter(isFinished).length);
  return unfinished(ccd ?? [])[0];
}

const PICKERS: Readonly<Record<TestOrder, (cores: readonly CoreSearch[]) => CoreSearch | undefined>> = {
  sequential: (cores) => unfinished(cores)[0],
  round_robin: longestRested,
  weakest_first: (cores) => lowest(unfinished(cores), ({ phase }) => -PHASE_PROGRESS[phase]),
  ccd_alternating: ccdAlternating,
  ccd_round_robin: (cores) => longestRested(lowest(openCcds(cores), lastTurnOf) ?? []),
};

/** The core to search next, if any is unfinished. */
export function nextCore(cores: readonly CoreSearch[], order: TestOrder): CoreSearch | undefined {
  return PICKERS[order](cores);
}

/** One pass over every core, as the first stage of validation takes them. */
export function onePass(cores: readonly CoreSearch[], order: TestOrder): readonly CoreSearch[] {
  if (order !== 'ccd_alternating' && order !== 'ccd_round_robin') return cores;
  return byCcd(cores)
    .flatMap((ccd) => ccd.map((core, place) => ({ core, place })))
    .sort((a, b) => a.place - b.place)
    .map(({ core }) => core);
}
