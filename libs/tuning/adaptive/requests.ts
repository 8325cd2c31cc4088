import type { Claims, Offsets } from '#libs/contracts';
import { mean, rounded, sum } from './numbers.ts';
import { type AdaptiveState, offsetsOf, PURPOSE, type TunedCore } from './state.ts';

/*
 * Busy cores share one rail, which follows the highest of their voltage requests. So a core with a high request hides
 * its neighbours' weakness, and the search first gives all cores offsets at which they ask for the same voltage.
 * The cores of a trial then move together, and one number, their level, says how deep they are.
 */

/** Far enough to stand out of a reading's noise, and well short of where chips fail. */
const PROBE_STEPS = 6;
/** Parts are known to move 2.5 to 4.5 mV a step. Readings far from that are not of the requests. */
const PLAUSIBLE_VOLTS_PER_STEP = { min: 0.001, max: 0.01 };

/** The middle of that range. */
const TYPICAL_VOLTS_PER_STEP = 0.0035;
const MIN_STANDARD_ERRORS = 4;

/** Moves every other core, so that a drift of all requests is not taken for the offsets' effect. */
export function probingOffsets({ cores, options }: AdaptiveState): Offsets {
  const moved = cores.filter((_, index) => index % 2 === 0);
  return offsetsOf(cores, (one) =>
    moved.includes(one) ? Math.max(options.maxOffset, one.stock - PROBE_STEPS) : one.stock,
  );
}

/** The line through the cores' shifts, and the standard error of its slope. Null unless that slope is plausible. */
function fitRequests(state: AdaptiveState): { slope: number; error: number } | null {
  const { [PURPOSE.stock]: atStock, [PURPOSE.requests]: moved } = state.requestVolts;
  if (atStock === undefined || moved === undefined) return null;
  const offsets = probingOffsets(state);
  const steps = state.cores.map(({ core, stock }) => (offsets[core] ?? stock) - stock);
  const centred = steps.map((step) => step - mean(steps));
  const shifts = state.cores.map(({ core }) => (moved[core] ?? Number.NaN) - (atStock[core] ?? Number.NaN));
  const spread = sum(centred.map((step) => step ** 2));
  const slope = sum(shifts.map((volts, index) => volts * (centred[index] ?? 0))) / spread;
  if (!(slope >= PLAUSIBLE_VOLTS_PER_STEP.min && slope <= PLAUSIBLE_VOLTS_PER_STEP.max)) return null;
  const drift = mean(shifts);
  const scatter = sum(shifts.map((volts, index) => (volts - drift - slope * (centred[index] ?? 0)) ** 2));
  return { slope, error: Math.sqrt(scatter / Math.max(1, shifts.length - 2) / spread) };
}

/** Null unless every core's request was read, at stock and moved, and followed its offset. */
export const voltsPerStep = (state: AdaptiveState): number | null => fitRequests(state)?.slope ?? null;

/** Noise alone can give a plausible slope, so only one that stands out of it shows that the offsets act. */
export function requestsShowEffect(state: AdaptiveState): boolean {
  const fit = fitRequests(state);
  return fit !== null && fit.slope > MIN_STANDARD_ERRORS * fit.error;
}

/** The offsets of level 0: they average 0, and make all cores ask alike. Null where requests tell nothing. */
export function levelledOffsets(state: AdaptiveState): Offsets | null {
  const slope = voltsPerStep(state);
  if (slope === null) return null;
  const { [PURPOSE.stock]: atStock, [PURPOSE.requests]: moved } = state.requestVolts;
  const offsets = probingOffsets(state);
  const stepsAtZero = ({ core, stock }: TunedCore): number =>
    (((atStock?.[core] ?? 0) + (moved?.[core] ?? 0)) / slope - stock - (offsets[core] ?? stock)) / 2;
  const centre = mean(state.cores.map(stepsAtZero));
  return offsetsOf(state.cores, (one) => Math.round(centre - stepsAtZero(one)));
}

/** The rail's fall from stock with all cores busy: as the last check read it, or else as these offsets should give. */
export function savingOf(state: AdaptiveState, offsets: Offsets, wasChecked: boolean): NonNullable<Claims['saving']> {
  const { [PURPOSE.stock]: atStock, [PURPOSE.lastCheck]: checked } = state.requestVolts;
  const slope = voltsPerStep(state) ?? TYPICAL_VOLTS_PER_STEP;
  const fallOf = ({ core, stock }: TunedCore): number => slope * (stock - (offsets[core] ?? stock));
  const saving = (volts: number, isMeasured = false): NonNullable<Claims['saving']> => ({
    millivolts: rounded(1000 * volts, 1),
    isMeasured,
  });
  // Any core may be the one that sets the rail.
  if (atStock === undefined) return saving(mean(state.cores.map(fallOf)));
  const before = Math.max(...Object.values(atStock));
  if (wasChecked && checked !== undefined) return saving(before - Math.max(...Object.values(checked)), true);
  return saving(before - Math.max(...state.cores.map((one) => (atStock[one.core] ?? 0) - fallOf(one))));
}
