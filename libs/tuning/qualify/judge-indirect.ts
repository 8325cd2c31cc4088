import type { CoreReading, CoreResponse, TrialOutcome } from '#libs/contracts';
import { dot, hundredths, mean, robustDeviation } from './statistics.ts';

/** What a step is usually worth. A core at its top clock takes it as voltage, and one below that as clock. */
const A_STEP = { volts: 0.0035, mhz: 20, shareOfClockPerWatt: 0.003 };
/** Of the usual effect. */
const MIN_SHARE = 0.4;
const STANDARD_ERRORS = { toPass: 3, toFail: 4.5 };

/** One load at the baseline and at moved offsets. */
export interface Pair {
  readonly baseline: TrialOutcome;
  readonly moved: TrialOutcome;
  /** Negative where the move went deeper. */
  readonly steps: number;
}

/** As a share of the usual effect. `isComplete` says that every reading was there in which it could have shown. */
interface Effect {
  readonly share: number;
  readonly isComplete: boolean;
}

export type Finding = 'moves' | 'still' | 'unclear';

function findingOf(effects: readonly Effect[], deviation: number): Finding {
  const share = mean(effects.map((effect) => effect.share));
  const error = deviation / Math.sqrt(effects.length);
  if (share >= Math.max(MIN_SHARE, STANDARD_ERRORS.toPass * error)) return 'moves';
  const isSure =
    effects.length > 1 && effects.every(({ isComplete }) => isComplete) && share + STANDARD_ERRORS.toFail * error < 1;
  return isSure && share < MIN_SHARE ? 'still' : 'unclear';
}

/** The lowest voltage is the one to take: an idle core that wakes for a moment can only raise the rail. */
function changeIn({ baseline, moved, steps }: Pair, core: number, field: 'minVolts' | 'peakMhz'): number | null {
  const read = ({ readings }: TrialOutcome): CoreReading[typeof field] =>
    readings.find((reading) => reading.core === core)?.[field] ?? null;
  const [before, after] = [read(baseline), read(moved)];
  return before === null || after === null ? null : (after - before) / steps;
}

function effectOnCore(pair: Pair, core: number): Effect {
  const [volts, mhz] = [changeIn(pair, core, 'minVolts'), changeIn(pair, core, 'peakMhz')];
  return { share: (volts ?? 0) / A_STEP.volts - (mhz ?? 0) / A_STEP.mhz, isComplete: volts !== null && mhz !== null };
}

/** Of pairs with one core loaded, whose request is then the rail's voltage. It cannot tell whom a core follows instead. */
export function judgeRail(pairsByCore: ReadonlyMap<number, readonly Pair[]>): CoreResponse[] {
  const effects = new Map(
    [...pairsByCore].map(([core, pairs]) => [core, pairs.map((pair) => effectOnCore(pair, core))]),
  );
  const shares = [...effects.values()].map((own) => own.map(({ share }) => share));
  const repeats = shares.flatMap(([first = 0, ...later]) => later.map((share) => (share - first) / Math.SQRT2));
  // A fault on some cores looks like noise in the spread between them, so a core that was repeated is left out of that.
  const unrepeated = shares.filter((own) => own.length === 1).flat();
  const deviation = Math.max(Math.sqrt(dot(repeats, repeats) / repeats.length) || 0, robustDeviation(unrepeated) || 0);
  return [...pairsByCore].map(([core, pairs]) => {
    const follows = { moves: core, still: 'none', unclear: 'unclear' } as const;
    const slopes = pairs.flatMap((pair) => changeIn(pair, core, 'minVolts') ?? []);
    return {
      core,
      follows: follows[findingOf(effects.get(core) ?? [], deviation)],
      millivoltsPerStep: slopes.length === 0 ? null : hundredths(1000 * mean(slopes)),
    };
  });
}

function effectOnPackage({ baseline, moved, steps }: Pair): Effect {
  const logRatio = (read: (outcome: TrialOutcome) => number | null | undefined): number | null => {
    const [before, after] = [read(baseline), read(moved)];
    return before && after ? Math.log(after / before) : null;
  };
  const [watts, mhz] = [logRatio((one) => one.measurement?.watts), logRatio((one) => one.peakFrequencyMhz)];
  const share = ((watts ?? 0) - (mhz ?? 0)) / steps / A_STEP.shareOfClockPerWatt;
  return { share, isComplete: watts !== null && mhz !== null };
}

/** Of pairs with all cores loaded and moved: a deeper offset draws less power, or gets more clock for the same. */
export function judgePackage(pairs: readonly Pair[]): Finding {
  const effects = pairs.map(effectOnPackage);
  return findingOf(effects, robustDeviation(effects.map(({ share }) => share)));
}
