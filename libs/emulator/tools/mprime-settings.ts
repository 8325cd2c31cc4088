import type { Workload } from '../silicon/situation.ts';
import { type Program, readIfThere } from './tool.ts';

/** What prime.txt asks for, with mprime's own defaults for the rest. */
export interface Settings {
  /** The word before "FFT length". Null when the file forces a set that the CPU lacks. */
  readonly instructionSet: '' | 'AVX' | 'FMA3' | 'AVX-512' | null;
  readonly workers: number;
  readonly threadsPerWorker: number;
  readonly pinsItself: boolean;
  readonly fftSizesK: readonly number[];
  readonly minutesPerSize: number;
}

/** As many as the real program has, though not all the same ones: they lie twice as close from 256K. */
const FFT_SIZES_K = Array.from({ length: 15 }, (_, power) => {
  const sixteenths =
    power < 6 ? [16, 18, 20, 21, 24, 28, 30] : [16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 30];
  return sixteenths.map((count) => (count * 2 ** power) / 4).filter(Number.isInteger);
}).flat();
const LARGEST_FFT_K = { '': 32_768, AVX: 32_768, FMA3: 51_200, 'AVX-512': 65_536 };

/** The CPU seconds of one test at a small, a large and a huge size, as 30.19 took on Zen 5. AVX is a guess. */
const TEST_SECONDS = { '': [24, 23, 26], AVX: [39, 57, 52], FMA3: [39, 57, 52], 'AVX-512': [23, 26, 31] } as const;

const WIDTHS = { '': 'sse', AVX: 'avx2', FMA3: 'avx2', 'AVX-512': 'avx512' } as const;
const LARGEST_IN_CACHE_K = 256;

type Arithmetic = Pick<Settings, 'instructionSet'>;

export function workloadOf({ instructionSet }: Arithmetic, sizeK: number): Workload {
  return `${WIDTHS[instructionSet ?? '']}-${sizeK <= LARGEST_IN_CACHE_K ? 'cache' : 'memory'}`;
}

export function testSeconds({ instructionSet }: Arithmetic, sizeK: number): number {
  const [small, large, huge] = TEST_SECONDS[instructionSet ?? ''];
  return sizeK <= LARGEST_IN_CACHE_K ? small : sizeK <= 8192 ? large : huge;
}

export function readSettings(program: Program, directory: string): Settings {
  const text = ['prime.txt', 'local.txt'].map((name) => readIfThere(program, `${directory}/${name}`) ?? '').join('\n');
  const setting = (key: string): number | undefined => {
    const value = new RegExp(`^${key}=(\\d+)`, 'im').exec(text)?.[1];
    return value === undefined ? undefined : Number(value);
  };
  const instructionSet = chooseSet(setting, program.model.avx512);
  const smallestK = setting('MinTortureFFT') ?? 4;
  const largestK = Math.min(setting('MaxTortureFFT') ?? Infinity, LARGEST_FFT_K[instructionSet ?? '']);
  return {
    instructionSet,
    workers: Math.min(Math.max(setting('NumCores') ?? program.cores.length, 1), 2 * program.cores.length),
    threadsPerWorker: setting('TortureHyperthreading') === 0 ? 1 : 2,
    pinsItself: setting('EnableSetAffinity') !== 0,
    fftSizesK: FFT_SIZES_K.filter((sizeK) => sizeK >= smallestK && sizeK <= largestK),
    minutesPerSize: setting('TortureTime') ?? 15,
  };
}

function chooseSet(setting: (key: string) => number | undefined, hasAvx512: boolean): Settings['instructionSet'] {
  const allows = (name: string, weakBit: number): boolean =>
    setting(`CpuSupports${name}`) !== 0 && ((setting('TortureWeak') ?? 0) & weakBit) === 0;
  if (allows('AVX512F', 0x10_0000)) {
    if (hasAvx512) return 'AVX-512';
    if (setting('CpuSupportsAVX512F') === 1) return null;
  }
  if (allows('FMA3', 0x8000)) return 'FMA3';
  return allows('AVX', 0x4000) ? 'AVX' : '';
}
