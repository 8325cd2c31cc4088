import assert from 'node:assert/strict';
import { rounded } from './pm-table.ts';

/** The two run in opposite directions: VID 16 is 1.45 V on SVI2 and 0.325 V on SVI3. */
const SCALES = {
  svi2: { voltsAtZero: 1.55, voltsPerStep: -0.00625 },
  svi3: { voltsAtZero: 0.245, voltsPerStep: 0.005 },
} as const;
export type VidScale = keyof typeof SCALES;

export function voltsOf(scale: VidScale, vid: number): number {
  return rounded(SCALES[scale].voltsAtZero + SCALES[scale].voltsPerStep * vid, 5);
}

/** The step at or below `volts`, so that rounding never passes a ceiling. */
export function vidOf(scale: VidScale, volts: number): number {
  const { voltsAtZero, voltsPerStep } = SCALES[scale];
  const steps = rounded((volts - voltsAtZero) / voltsPerStep, 6);
  const vid = voltsPerStep < 0 ? Math.ceil(steps) : Math.floor(steps);
  assert(vid > 0 && vid < 256, `${volts} V has no VID on ${scale}`);
  return vid;
}
