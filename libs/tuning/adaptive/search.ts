import type { CoreLoad, Revision } from '#libs/contracts';
import type { TrialPlan } from '../strategy.ts';
import { fitsOf, loadWeights, sidesOf } from './core-belief.ts';
import { believeDie, sharesWith } from './die-belief.ts';
import { memoized } from './numbers.ts';
import {
  type AdaptiveState,
  CORE_LOADS,
  type CoreRecord,
  type DieRecord,
  deepestToTry,
  hasFailed,
  isSearched,
  observationsOf,
} from './state.ts';
import { asShares, product, sharesOf, totalOf } from './weights.ts';
import { bestTrial, STAKES, stakeAt, type Worth } from './worth.ts';

/** A trial is run only if it is expected to gain a step on one core for less than this. */
const STEP_WORTH_SECONDS = 380;
/** A host that was tuned before is wanted back sooner. */
const WARM_STEP_WORTH_SECONDS = 160;

const stepSecondsOf = ({ warmStart }: AdaptiveState): number =>
  warmStart?.from ? WARM_STEP_WORTH_SECONDS : STEP_WORTH_SECONDS;

interface Candidate extends Worth {
  readonly cores: number[];
  readonly load: CoreLoad | 'shared';
}

export function planOf(
  state: AdaptiveState,
  purpose: string,
  { cores, load, offset, durationSeconds }: Omit<Candidate, 'secondsPerStep'>,
): TrialPlan {
  const loaded = state.cores.filter(({ core }) => cores.includes(core));
  const offsets = Object.fromEntries(loaded.map(({ core, stock }) => [core, Math.min(offset, stock)]));
  return { kind: 'trial', purpose, cores, load: state.loads[load] ?? state.loads.shared, durationSeconds, offsets };
}

/**
 * A core gains a step only when all its loads do. So a trial is valued as if the loads that have yet to fail would keep
 * pace with it, and is credited with its own load's part of that.
 */
function coreCandidates(state: AdaptiveState, record: CoreRecord, { model, cores }: Revision): Candidate[] {
  const { axis, loads, options } = state;
  const revised = cores.find(({ core }) => core === record.core);
  if (revised === undefined || !isSearched(state, observationsOf(record))) return [];
  const beliefs = sidesOf(fitsOf(record, model, axis), sharesOf(revised.prior, axis), model.binding)
    .map((sides, index) => {
      const load = CORE_LOADS[index] ?? 'light';
      const shares = asShares(loadWeights(sides, model));
      const stakes = product(shares, STAKES);
      return { load, index, shares, stakes, stake: totalOf(stakes), isSettled: record.series[load].some(hasFailed) };
    })
    .filter(({ load }) => loads[load] !== null);
  const candidates: Candidate[] = [];
  for (const { load, index, shares, stakes, stake } of beliefs) {
    let [moving, fixed] = [0, stakeAt(revised.uselessBelow - axis.deepest)];
    for (const other of beliefs) {
      if (other.isSettled && other.load !== load) fixed += other.stake;
      else moving += other.stake;
    }
    const part = stake / moving;
    const range = { deepestOffset: deepestToTry(record.series[load], options), shallowestOffset: record.stock };
    const worth = bestTrial(
      { load: index, shares, offsets: [{ stakes, otherStake: part * fixed }], ...range },
      model,
      axis,
      stepSecondsOf(state),
    );
    if (worth === null) continue;
    const { offset, durationSeconds, secondsPerStep } = worth;
    candidates.push({ offset, durationSeconds, secondsPerStep: secondsPerStep / part, cores: [record.core], load });
  }
  return candidates;
}

/** All of a die's cores, or its two best: those that a profile takes deepest. The numbers between follow from these. */
function dieCandidates(state: AdaptiveState, record: DieRecord, { model, dies, cores }: Revision): Candidate[] {
  const { axis, options } = state;
  const revised = dies.find(({ ccd }) => ccd === record.ccd);
  if (revised === undefined || record.cores.length < 2 || !isSearched(state, record.series)) return [];
  const belief = believeDie(record, revised.prior, model, axis);
  const bestFirst = cores
    .filter(({ core }) => record.cores.includes(core))
    .sort((a, b) => a.limit.estimate - b.limit.estimate);
  return [...new Set([record.cores.length, 2])].flatMap((count) => {
    const loaded = bestFirst.slice(0, count).map(({ core }) => core);
    const worth = bestTrial(
      {
        load: CORE_LOADS.length,
        shares: sharesWith(belief, count),
        offsets: revised.uselessBelow.map((limit, rank) => ({
          stakes: sharesWith(belief, count, rank + 2),
          otherStake: stakeAt(limit - axis.deepest),
        })),
        deepestOffset: deepestToTry(
          record.series.filter((one) => one.cores.length <= count),
          options,
        ),
        shallowestOffset: Math.max(
          ...state.cores.filter(({ core }) => loaded.includes(core)).map(({ stock }) => stock),
        ),
      },
      model,
      axis,
      stepSecondsOf(state),
    );
    return worth === null ? [] : { ...worth, cores: loaded.sort((a, b) => a - b), load: 'shared' as const };
  });
}

/** A trial changes one record, so only that one's candidates are worked out again. */
const shelvesOf = memoized(
  (_revision: Revision, _: null) => new Map<number, { record: CoreRecord | DieRecord; candidates: Candidate[] }>(),
);

function candidatesOf(state: AdaptiveState, revision: Revision): Candidate[][] {
  const shelves = shelvesOf(revision, null);
  return [...state.cores, ...state.dies].map((record, place) => {
    const shelf = shelves.get(place);
    if (shelf?.record === record) return shelf.candidates;
    const candidates =
      'core' in record ? coreCandidates(state, record, revision) : dieCandidates(state, record, revision);
    shelves.set(place, { record, candidates });
    return candidates;
  });
}

/** The best trial of all that fits in the time. Null when none is worth its cost. */
export function searchTrial(state: AdaptiveState, revision: Revision, maxSeconds: number): TrialPlan | null {
  const price = stepSecondsOf(state);
  let best: Candidate | undefined;
  for (const candidates of candidatesOf(state, revision)) {
    for (const one of candidates)
      if (one.secondsPerStep < (best?.secondsPerStep ?? price) && one.durationSeconds <= maxSeconds) best = one;
  }
  return best ? planOf(state, best.load === 'shared' ? 'search_die' : 'search_core', best) : null;
}
