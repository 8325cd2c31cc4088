import type { Offsets } from '#libs/contracts';
import { coresOf } from '../fleet/cpu-models.ts';
import type { Faults } from '../fleet/faults.ts';
import type { HostSpec } from '../fleet/fleet.ts';
import { VOLTS_PER_STEP } from '../machine/power-model.ts';
import { createRandom, type Random } from '../random.ts';

/** At equal offsets, the requests on a real die span 8 to 13 steps. */
const SPREAD_VOLTS = 0.013;
const NOISE_VOLTS = 0.0005;
/** A real die's requests fall together as it warms and its clock sinks, by 10 mV between like trials. */
const DRIFT = { voltsPerCelsius: -0.0002, fromCelsius: 60 };

/** By core id: how much more than a typical core each asks for under load. With hard limits, it says nothing of them. */
export function requestSpreadVolts({ model, seed, silicon }: HostSpec): Map<number, number> {
  if (silicon.kind === 'rail')
    return new Map(silicon.cores.map(({ core, request }) => [core, VOLTS_PER_STEP * request]));
  const random = createRandom(seed, 'requests');
  return new Map(coresOf(model).map(({ core }) => [core, random.normal(0, SPREAD_VOLTS)]));
}

/** What a reading adds to a loaded core's request. */
export function requestErrorVolts(dieCelsius: number, random: Random): number {
  return random.normal(DRIFT.voltsPerCelsius * (dieCelsius - DRIFT.fromCelsius), NOISE_VOLTS);
}

/** The offsets that the silicon gets, while the SMU holds and reads back `stored`. */
export function effectiveOffsets(stored: Offsets, baseline: Offsets, { inertOffsets, swappedCores }: Faults): Offsets {
  if (inertOffsets) return baseline;
  if (swappedCores === null) return stored;
  const [a, b] = swappedCores;
  return { ...stored, [a]: stored[b] ?? baseline[b] ?? 0, [b]: stored[a] ?? baseline[a] ?? 0 };
}
