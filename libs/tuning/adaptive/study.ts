import type { FleetModel, Lessons, Revision } from '#libs/contracts';
import { at, clamp, maxBy, sum } from './numbers.ts';
import {
  type AdaptiveState,
  type CoreRecord,
  deepestToTry,
  hasFailed,
  observationsOf,
  type Series,
  STUDY,
  shallowestFailure,
} from './state.ts';

/*
 * Short trials show where failures come fast, but never where they stop. A study takes a core that has failed, and climbs
 * from there a step at a time, with long trials, until the failures cease.
 */

type Study = NonNullable<Revision['study']>;

const MAX_UNDER_WAY = 25;
const MAX_BEGUN = 200;
const MAX_HOST_SECONDS = 7200;
const MAX_BUDGET_SHARE = 0.3;
const PASSES_TO_END = 2;
const START_BELOW_FAILURE = 1;
/** A trial's length, in mean times to failure one step past a limit. */
const MEAN_TIMES_TO_WAIT = 3;
/** Below this a series has too little room to show how fast failures grow. */
const ROOM_STEPS = 4;

const studied = (series: Series): Series => series.filter(({ purpose }) => purpose === STUDY);

function secondsLeft({ cores, options }: AdaptiveState): number {
  const spent = sum(
    studied(cores.flatMap(observationsOf)).map(({ seconds, durationSeconds }) => seconds ?? durationSeconds / 2),
  );
  return Math.min(MAX_HOST_SECONDS, MAX_BUDGET_SHARE * options.budgetSeconds) - spent;
}

/** Null once the study is over. */
export function studyTrial(
  state: AdaptiveState,
  { core, load }: Study,
  model: FleetModel,
): { offset: number; durationSeconds: number } | null {
  const record = state.cores.find((one) => one.core === core);
  if (record === undefined) return null;
  const series = record.series[load];
  const last = studied(series).at(-1);
  const wanted =
    last === undefined ? shallowestFailure(series) - START_BELOW_FAILURE : last.offset + (hasFailed(last) ? 1 : -1);
  const offset = Math.max(wanted, deepestToTry(series, state.options));
  const durationSeconds = Math.round(
    clamp(MEAN_TIMES_TO_WAIT * model.firstFailureSeconds * model.growth ** Math.min(1, model.doubtSteps), 60, 1500),
  );
  const passes = studied(series).filter((one) => !hasFailed(one)).length;
  const isOver = passes >= PASSES_TO_END || offset >= record.stock || durationSeconds > secondsLeft(state);
  return isOver ? null : { offset, durationSeconds };
}

function candidatesOf({ core, series }: CoreRecord): (Study & { failedAt: number })[] {
  return (['light', 'heavy'] as const)
    .filter((load) => series[load].some(hasFailed) && studied(series[load]).length === 0)
    .filter((load) => series[load].every((one) => one.isMeasured))
    .map((load) => ({ core, load, failedAt: shallowestFailure(series[load]) }));
}

/** The study to run from here on: none once the curve is known, or while enough other hosts can learn it for this one. */
export function chooseStudy(state: AdaptiveState, model: FleetModel, others: Lessons): Study | null {
  if (model.doubtSteps === 0 || state.held !== null) return null;
  const current = state.revision?.study;
  if (current && studyTrial(state, current, model) !== null) return current;
  const isCovered = at(others.studies, 0) >= MAX_BEGUN || at(others.studies, 1) >= MAX_UNDER_WAY;
  if (isCovered && !model.chipsDiffer) return null;
  const possible = state.cores.flatMap(candidatesOf).filter((study) => studyTrial(state, study, model) !== null);
  const best = maxBy(possible, ({ failedAt }) => Math.min(ROOM_STEPS, failedAt - state.options.maxOffset));
  return best ? { core: best.core, load: best.load } : null;
}

export function studyLesson({ cores }: AdaptiveState, study: Study | null): number[] {
  const begun = cores
    .flatMap(({ series }) => [series.light, series.heavy])
    .filter((series) => studied(series).length > 0);
  return [begun.length, Number(study !== null)];
}
