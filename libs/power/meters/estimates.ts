import type { DramConfig } from '#libs/contracts';

/** NVIDIA gives this share at the power limit. It is taken to hold at any load. */
const REGULATOR_LOSS = 0.15;

/** Milliwatts are -a × GB/s² + b × GB/s + c, as NVIDIA's Grace tuning guide prints them. */
const DRAM_FITS: Readonly<Record<DramConfig, readonly [a: number, b: number, c: number]>> = {
  '128GB-4266': [0.0000136, 28.9, 2334],
  '128GB-3200': [0.0000175, 28.3, 2043],
  '512GB-3200': [0.0000603, 56.2, 3396],
};

const toCentiwatts = (watts: number): number => Math.round(watts * 100) / 100;

export function netWatts(meteredWatts: number): number {
  return toCentiwatts(meteredWatts * (1 - REGULATOR_LOSS));
}

export function dramWatts(config: DramConfig, gigabytesPerSecond: number): number {
  const [a, b, c] = DRAM_FITS[config];
  return toCentiwatts((-a * gigabytesPerSecond ** 2 + b * gigabytesPerSecond + c) / 1000);
}

interface Module {
  readonly gpuLimitWatts: number;
  readonly moduleLimitWatts: number;
  readonly graceWatts: number;
  /** Two on a GB200, and one on a Grace Hopper. */
  readonly gpuCount: number;
}

export function steeringTargetWatts({ gpuLimitWatts, moduleLimitWatts, graceWatts, gpuCount }: Module): number {
  return toCentiwatts(Math.min(gpuLimitWatts, Math.max(0, moduleLimitWatts - graceWatts) / gpuCount));
}
