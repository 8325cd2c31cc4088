import type { FftPreset, Mode } from '#libs/contracts';
import type { Job } from './backend.ts';

export type FftRangeK = readonly [min: number, max: number];

const PRESETS: Record<FftPreset, FftRangeK> = {
  SMALLEST: [4, 21],
  SMALL: [36, 248],
  MEDIUM: [1344, 4096],
  LARGE: [426, 8192],
  HUGE: [8960, Infinity],
  HEAVY: [4, 1344],
  HEAVY_SHORT: [4, 160],
  ALL: [4, Infinity],
};

/** Each size gets one test. Its time is the longest that 30.19 took on Zen 5, where AVX was not measured. */
const MODES: Record<Mode, { largestK: number; testSeconds: number }> = {
  SSE: { largestK: 32_768, testSeconds: 26 },
  AVX: { largestK: 32_768, testSeconds: 57 },
  AVX2: { largestK: 51_200, testSeconds: 57 },
  AVX512: { largestK: 65_536, testSeconds: 31 },
};

/** Every mode has a size in the top quarter of any range. A range with none would be refused. */
const HIGHEST_START_SHARE = 0.75;

/** mprime has about 8 sizes to each doubling, and twice that from 256K. */
function estimateSizeCount([minK, maxK]: FftRangeK): number {
  const doublingsFrom = (fromK: number): number => Math.max(0, Math.log2(maxK / fromK));
  return 8 * (doublingsFrom(minK) + doublingsFrom(Math.max(minK, 256)));
}

/**
 * mprime starts at the bottom of its range, so the start is moved by raising that. What lies below is then left out,
 * so a trial starts at the bottom the more often the more sizes it covers, and always if it covers them all.
 */
export function fftRangeOf({ mode, fft, durationSeconds, rotation }: Job): FftRangeK {
  const { largestK, testSeconds } = MODES[mode ?? 'SSE'];
  const [minK, presetMaxK] = PRESETS[fft ?? 'SMALL'];
  const maxK = Math.min(presetMaxK, largestK);
  const coveredShare = Math.ceil(durationSeconds / testSeconds) / estimateSizeCount([minK, maxK]);
  const position = coveredShare >= 1 ? 0 : Math.max(0, rotation * (1 + coveredShare) - coveredShare);
  return [Math.floor(Math.min(minK * (maxK / minK) ** position, HIGHEST_START_SHARE * maxK)), maxK];
}
