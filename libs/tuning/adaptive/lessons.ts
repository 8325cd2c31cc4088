import type { Bell, FleetModel, Lessons } from '#libs/contracts';
import { stepsToOnset } from './curve.ts';
import { fitCurve } from './curve-fit.ts';
import { at, clamp, fromLogs, normalized, rounded, sum, zeros } from './numbers.ts';

export const NO_LESSONS: Lessons = {
  volume: [],
  studies: [],
  curve: [],
  curveNearby: [],
  relief: [],
  centre: [],
  scatter: [],
  dieExcess: [],
  binding: [],
  gaps: [],
  crashes: [],
  reboot: [],
  overhead: [],
};
const TOPICS = Object.keys(NO_LESSONS) as (keyof Lessons)[];

/** The candidates for the steps that each idle core adds to a die's limit. Stored lessons follow this order. */
export const RELIEFS: readonly number[] = zeros(13).map((_, index) => index / 2);
export const GAP_STEPS = 13;
export const CRASH_SUMS = 5;
/** A curve that is worse than assumed only now and then makes a profile fail, so it may be that much more likely. */
const CURVE_RISK_FACTOR = 4;

export function added(a: readonly number[], b: readonly number[], times = 1): number[] {
  const sums: number[] = [];
  for (let index = 0; index < a.length || index < b.length; index++)
    sums.push((a[index] ?? 0) + times * (b[index] ?? 0));
  return sums;
}

export function mapLessons(change: (topic: keyof Lessons) => number[]): Lessons {
  const lessons = { ...NO_LESSONS };
  for (const topic of TOPICS) lessons[topic] = change(topic);
  return lessons;
}

export const combined = (a: Lessons, b: Lessons, times = 1): Lessons =>
  mapLessons((topic) => added(a[topic], b[topic], times));

/** Count, sum and sum of squares of one value that is known only roughly. */
export const momentsOf = ({ mean, deviation }: Bell): number[] => [1, mean, mean ** 2 + deviation ** 2];

/** `guess` counts as `weight` cases. */
function fitBell(moments: readonly number[], guess: Bell, weight: number): Bell {
  const [count = 1, total = 0, squares = 0] = added(moments, momentsOf(guess), weight);
  const mean = total / count;
  return {
    mean: rounded(mean),
    deviation: rounded(Math.sqrt(Math.max(1, squares / count - mean ** 2) * (1 + 1 / count))),
  };
}

/** `guess` counts as `weight` cases, and keeps a part of its say however many come, since chips differ. */
function fitShares(counts: readonly number[], guess: readonly number[], weight: number): number[] {
  const lastingSay = 0.03;
  const shares = normalized(added(counts, normalized(guess), weight + lastingSay * sum(counts)));
  return shares.map((share) => rounded(share, 100_000));
}

/** One relief for all chips, as far as that explains the trials better than one for each. */
function fitRelief(logs: readonly number[]): number[] {
  const shared = RELIEFS.map((_, index) => at(logs, index) - Math.log(RELIEFS.length));
  const shares = fromLogs([...shared, at(logs, RELIEFS.length)]);
  const ifDiffering = at(shares, RELIEFS.length) / RELIEFS.length;
  const mixed = RELIEFS.map((_, index) => at(shares, index) + ifDiffering);
  return fitShares(
    mixed,
    RELIEFS.map(() => 1),
    0,
  );
}

/** A straight line for each load, all with one slope. With no data, half of all failures are taken to crash. */
function fitCrashes(sums: readonly number[]): Pick<FleetModel, 'crashChances' | 'crashChancePerStep'> {
  const loads = zeros(4).map((_, load) => {
    const [count = 0, crashes = 0, past = 0, squares = 0, crashPast = 0] = sums.slice(load * CRASH_SUMS);
    const meanPast = past / Math.max(1, count);
    return {
      chance: (crashes + 1) / (count + 2),
      meanPast,
      spread: squares - past * meanPast,
      trend: crashPast - crashes * meanPast,
    };
  });
  const slope = clamp(sum(loads.map(({ trend }) => trend)) / (100 + sum(loads.map(({ spread }) => spread))), 0, 0.2);
  return {
    crashChances: loads.map(({ chance, meanPast }) => rounded(chance - slope * meanPast)),
    crashChancePerStep: rounded(slope, 1000),
  };
}

const fitSeconds = ([count = 0, total = 0]: readonly number[], guess: number): number =>
  rounded((total + guess) / (count + 1), 10);

/** Every guess here is broad, and gives way to a few hosts' trials. `deepestOffset` is the end of the allowed range. */
export function fitModel(own: Lessons, others: Lessons, deepestOffset: number, risk: number): FleetModel {
  const lessons = combined(others, own);
  const curve = fitCurve(own.curve, others, Math.min(0.2, CURVE_RISK_FACTOR * risk));
  // Centres are kept as where failures set in, which stays true when the curve is revised.
  const onset = fitBell(lessons.centre, { mean: deepestOffset / 2, deviation: 15 }, 2);
  return {
    hosts: Math.round(at(lessons.volume, 0)),
    trials: Math.round(at(lessons.volume, 1)),
    ...curve,
    centre: { ...onset, mean: rounded(onset.mean + stepsToOnset(curve)) },
    scatter: fitBell(lessons.scatter, { mean: 0, deviation: 7 }, 6).deviation,
    dieExcess: fitBell(lessons.dieExcess, { mean: 3, deviation: 8 }, 3),
    relief: fitRelief(lessons.relief),
    binding: fitShares(lessons.binding, [1, 1, 1], 30),
    gaps: fitShares(
      lessons.gaps,
      zeros(GAP_STEPS).map((_, gap) => GAP_STEPS - gap),
      40,
    ),
    ...fitCrashes(lessons.crashes),
    rebootSeconds: fitSeconds(lessons.reboot, 240),
    overheadSeconds: fitSeconds(lessons.overhead, 5),
  };
}
