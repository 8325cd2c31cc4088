import type { Offsets } from '#libs/contracts';
import { VOLTS_PER_STEP } from '../machine/power-model.ts';
import { createRandom } from '../random.ts';
import type { Chip } from './chip.ts';
import { type RailSilicon, SERVICE_HEAT_STEPS } from './rail.ts';
import { type Demand, demandsOf, failuresPerSecond, railOf, requestsOf } from './rail-hazards.ts';
import type { Workload } from './situation.ts';

export interface RailScore {
  /** From 0 to 1: the chance of a failure in a year of service. */
  readonly yearlyRisk: number;
  /** The rail's mean fall from offset 0, over the time of all busy cores. */
  readonly savedMillivolts: number;
  /** What a profile that is told the truth saves, at a yearly risk of 2%. */
  readonly informedMillivolts: number;
}

const SECONDS_A_YEAR = 365 * 24 * 3600;
const INFORMED_FAILURES_A_YEAR = -Math.log(1 - 0.02);

/** Shares of a year, by how many cores are busy. */
const TIME = { none: 0.3, one: 0.1, some: 0.3, all: 0.3 };
const USERS_WORK: readonly Workload[] = ['serving', 'batch'];
const TOOLS_WORK: readonly Workload[] = [
  ...(['sse', 'avx2', 'avx512'] as const).flatMap((width) => [`${width}-cache`, `${width}-memory`] as const),
  'integer',
  'transform',
];

interface Period {
  readonly seconds: number;
  readonly busyCount: number;
  readonly demands: readonly Demand[];
}

/** Sets of some cores are too many to list. For each workload, cores join in a random order, once for each thread count. */
function yearOf({ model, silicon }: Chip<RailSilicon>): Period[] {
  const random = createRandom('service');
  const ids = silicon.cores.map(({ core }) => core);
  const period = (share: number, busy: readonly number[], workload: Workload, bothThreads: boolean): Period => {
    const loaded = new Map(busy.map((core) => [core, { workload, bothThreads, stopAndGo: false }]));
    const demands = demandsOf(silicon, loaded, SERVICE_HEAT_STEPS);
    return { seconds: share * SECONDS_A_YEAR, busyCount: busy.length, demands };
  };
  const partLoads = (share: number, workload: Workload, bothThreads: boolean): Period[] => {
    const waiting = [...ids];
    const order = ids.flatMap(() => waiting.splice(random.integer(0, waiting.length - 1), 1));
    const sets = order.map((_, count) => order.slice(0, count)).slice(2);
    return sets.map((busy) => period(share / sets.length, busy, workload, bothThreads));
  };
  const runnable = TOOLS_WORK.filter((workload) => model.avx512 || !workload.startsWith('avx512'));
  const busyPeriods = [USERS_WORK, runnable].flatMap((half) =>
    half.flatMap((workload) => {
      const share = 0.5 / half.length;
      return [
        period(share * TIME.all, ids, workload, true),
        ...ids.map((core) => period((share * TIME.one) / ids.length, [core], workload, false)),
        ...[false, true].flatMap((bothThreads) => partLoads((share * TIME.some) / 2, workload, bothThreads)),
      ];
    }),
  );
  return [period(TIME.none, [], 'serving', false), ...busyPeriods];
}

const sum = (numbers: readonly number[]): number => numbers.reduce((total, number) => total + number, 0);

/** By core, in the silicon's order. */
function failuresAYear(year: readonly Period[], requests: readonly number[]): number[] {
  const rails = year.map(({ demands }) => railOf(demands, requests));
  return requests.map((request, index) =>
    year.reduce(
      (total, { seconds, demands }, at) =>
        total + seconds * failuresPerSecond(demands[index] as Demand, request, rails[at] as number),
      0,
    ),
  );
}

function meanRailMillivolts(year: readonly Period[], requests: readonly number[]): number {
  const busy = year.filter(({ busyCount }) => busyCount > 0);
  const steps = sum(busy.map(({ seconds, busyCount, demands }) => seconds * busyCount * railOf(demands, requests)));
  return (1000 * VOLTS_PER_STEP * steps) / sum(busy.map(({ seconds, busyCount }) => seconds * busyCount));
}

/** Raises requests from the deepest allowed: those of all cores that fail yearly, and then the worst one's alone. */
function informedRequests(year: readonly Period[], atZero: readonly number[], deepestOffset: number): number[] {
  const offsets = atZero.map(() => deepestOffset);
  for (;;) {
    const requests = atZero.map((request, index) => request + (offsets[index] ?? 0));
    const failures = failuresAYear(year, requests);
    const curable = failures.map((count, index) => (offsets[index] === 0 ? 0 : count));
    if (sum(failures) <= INFORMED_FAILURES_A_YEAR || sum(curable) === 0) return requests;
    const worst = Math.max(...curable);
    for (const [index, count] of curable.entries()) {
      if (count >= 1 || count === worst) offsets[index] = (offsets[index] ?? 0) + 1;
    }
  }
}

export function scoreOnRail(chip: Chip<RailSilicon>, offsets: Offsets): RailScore {
  const year = yearOf(chip);
  const atZero = requestsOf({ ...chip, baseline: {} }, {});
  const savedWith = (requests: readonly number[]): number =>
    meanRailMillivolts(year, atZero) - meanRailMillivolts(year, requests);
  const requests = requestsOf(chip, offsets);
  return {
    yearlyRisk: 1 - Math.exp(-sum(failuresAYear(year, requests))),
    savedMillivolts: savedWith(requests),
    informedMillivolts: savedWith(informedRequests(year, atZero, chip.model.offsetRange.min)),
  };
}
