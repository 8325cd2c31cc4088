import type { FleetModel, Revision } from '#libs/contracts';
import type { BelievedCore, BelievedDie } from './beliefs.ts';
import { riskBelow } from './die-belief.ts';
import { at, maxBy, sum, zeros } from './numbers.ts';
import { type AdaptiveState, coveredLoads, deepestPass, isSearched, observationsOf } from './state.ts';
import { quantile, totalOf, weightAt } from './weights.ts';

export type Choice = Pick<Revision['cores'][number], 'core' | 'offset' | 'heldBy'>;

interface CoreRange {
  readonly core: number;
  readonly deepest: number;
  readonly stock: number;
  /** Of each offset from `deepest` to `stock`. */
  readonly risks: readonly number[];
}

/** The shallowest that the die lets its second, third, … deepest offset be, and the risk that is left. */
interface DieFloors {
  readonly floors: readonly number[];
  readonly risk: number;
}

interface Option {
  readonly choices: readonly Choice[];
  readonly risk: number;
}

const NO_FLOORS: DieFloors = { floors: [], risk: 0 };
const DIE_RISKS = zeros(9).map((_, index) => 0.02 / 3 ** index);
/** In steps for a whole unit of risk, as powers of ten. */
const PRICE_RANGE = [0, 8] as const;
const PRICE_HALVINGS = 8;

/** Whatever is believed, no offset is deeper than one that passed under every load. */
function rangeOf(state: AdaptiveState, { record, shares }: BelievedCore, doubtSteps: number): CoreRange {
  const { core, stock, series } = record;
  const held = state.held?.[core];
  if (held !== undefined && !isSearched(state, observationsOf(record))) {
    const top = Math.max(held, stock);
    return { core, deepest: held, stock: top, risks: zeros(top - held + 1) };
  }
  const passes = coveredLoads(state).map((load) => deepestPass(series[load]));
  const deepest = Math.min(stock, Math.max(held ?? -Infinity, ...passes));
  const risks = zeros(stock - deepest + 1);
  // The risk at stock is the host's own, and no choice of offset changes it.
  for (let step = risks.length - 2; step >= 0; step--) {
    const limit = deepest + step + 1 - doubtSteps - state.axis.deepest;
    risks[step] =
      step === risks.length - 2
        ? totalOf(shares.subarray(Math.max(0, limit)))
        : at(risks, step + 1) + weightAt(shares, limit);
  }
  return { core, deepest, stock, risks };
}

function floorsOf(
  state: AdaptiveState,
  { record, belief, sharesByLoaded, cores }: BelievedDie,
  doubtSteps: number,
): DieFloors[] {
  if (!isSearched(state, record.series)) return [NO_FLOORS];
  const stock = Math.max(...cores.map((core) => core.record.stock));
  return DIE_RISKS.map((level) => {
    const indexes = sharesByLoaded.map((shares) => quantile(shares, 1 - level));
    const floors = indexes.map((index) => state.axis.deepest + index + doubtSteps);
    return {
      floors,
      risk: riskBelow(
        belief,
        indexes.map((index, rank) => (at(floors, rank) >= stock ? Infinity : index)),
      ),
    };
  });
}

function ownOffset({ deepest, risks }: CoreRange, price: number): number {
  let best = 0;
  for (let step = 1; step < risks.length && step < best + price * at(risks, best); step++) {
    if (step + price * at(risks, step) < best + price * at(risks, best)) best = step;
  }
  return deepest + best;
}

/** The die's offsets that give up the fewest steps when a unit of risk costs `price` steps. */
function cheapest(
  cores: readonly CoreRange[],
  options: readonly DieFloors[],
  price: number,
  maxOffset: number,
): Option {
  const ranked = cores.map((range) => ({ range, own: ownOffset(range, price) })).sort((a, b) => a.own - b.own);
  const offsetOf = ({ floors }: DieFloors, { range, own }: (typeof ranked)[number], rank: number): number =>
    rank === 0 || floors.length === 0 ? own : Math.min(range.stock, Math.max(own, at(floors, rank - 1)));
  const totalWith = (option: DieFloors, perStep: number, perRisk: number): number =>
    ranked.reduce((total, core, rank) => {
      const offset = offsetOf(option, core, rank);
      return total + perStep * offset + perRisk * at(core.range.risks, offset - core.range.deepest);
    }, perRisk * option.risk);
  const best = maxBy(options, (option) => -totalWith(option, 1, price)) ?? NO_FLOORS;
  const choices = ranked.map((core, rank): Choice => {
    const offset = offsetOf(best, core, rank);
    return {
      core: core.range.core,
      offset,
      heldBy: offset > core.own ? 'die' : offset <= maxOffset ? 'range' : 'core',
    };
  });
  return { choices, risk: totalWith(best, 0, 1) };
}

/** The deepest offsets whose risks add up to no more than the user accepts. Risk goes where it buys the most steps. */
export function chooseProfile(state: AdaptiveState, dies: readonly BelievedDie[], { doubtSteps }: FleetModel): Option {
  const { riskPercent, maxOffset, guardBand = 0 } = state.options;
  const parts = dies.map((die) => ({
    cores: die.cores.map((core) => rangeOf(state, core, doubtSteps)),
    floors: floorsOf(state, die, doubtSteps),
  }));
  const pricedAt = (power: number): Option => {
    const chosen = parts.map(({ cores, floors }) => cheapest(cores, floors, 10 ** power, maxOffset));
    return { choices: chosen.flatMap(({ choices }) => choices), risk: sum(chosen.map(({ risk }) => risk)) };
  };
  let [low, high]: readonly [number, number] = PRICE_RANGE;
  for (let halving = 0; halving < PRICE_HALVINGS; halving++) {
    const middle = (low + high) / 2;
    if (pricedAt(middle).risk <= riskPercent / 100) high = middle;
    else low = middle;
  }
  const { choices, risk } = pricedAt(high);
  // A profile to validate has its guard band already.
  if (state.held !== null) return { choices, risk };
  const stockOf = (id: number): number => state.cores.find(({ core }) => core === id)?.stock ?? 0;
  return {
    risk,
    choices: choices.map((one) => ({ ...one, offset: Math.min(stockOf(one.core), one.offset + guardBand) })),
  };
}
