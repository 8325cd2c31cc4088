import type { Offsets } from '#libs/contracts';
import type { CpuModel } from '../fleet/cpu-models.ts';

/** What a fleet file calls `siliconModel`, with the share of crashes that hang the host instead of resetting it. */
export interface AnySilicon {
  readonly kind: 'limits' | 'rail';
  readonly freezeShare: number;
}

export interface Chip<Silicon extends AnySilicon> {
  readonly model: CpuModel;
  /** The truth, which no tuner may see. */
  readonly silicon: Silicon;
  /** The offsets that the BIOS sets, for every core. */
  readonly baseline: Offsets;
}

/** One way to fail, at a steady rate. */
export interface Hazard {
  readonly perSecond: number;
  readonly crashChance: number;
  /** Where the failure can show. */
  readonly cores: readonly number[];
}
