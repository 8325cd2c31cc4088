import { CorefleetError, type FftPreset, type Mode } from '#libs/contracts';
import { ask, type Backend, isAtLeast, type Job, modesOfCpu } from './backend.ts';

type Settings = Record<string, number>;

/** A mode is chosen by turning the wider sets off. Turning one on would override mprime's own detection. */
const MODES: Record<Mode, { turnOff: readonly string[]; largestFftK: number }> = {
  SSE: { turnOff: ['AVX', 'AVX2', 'FMA3', 'AVX512F'], largestFftK: 32_768 },
  AVX: { turnOff: ['AVX2', 'FMA3', 'AVX512F'], largestFftK: 32_768 },
  AVX2: { turnOff: ['AVX512F'], largestFftK: 51_200 },
  AVX512: { turnOff: [], largestFftK: 65_536 },
};

const FFT_RANGES_K: Record<FftPreset, readonly [min: number, max: number]> = {
  SMALLEST: [4, 21],
  SMALL: [36, 248],
  MEDIUM: [1344, 4096],
  LARGE: [426, 8192],
  HUGE: [8960, Infinity],
  HEAVY: [4, 1344],
  HEAVY_SHORT: [4, 160],
  ALL: [4, Infinity],
};

const FIRST_WITH_AVX512 = [29, 5];
const FIRST_WITH_NUM_THREADS = [30, 7];
const FIRST_WITH_ONE_FILE = [30, 10, 5];

export const mprime: Backend = {
  name: 'mprime',
  installRemedy: 'Download Prime95 for Linux from mersenne.org, and put its mprime on the PATH.',
  features: ['fft'],
  reports: 'each-test',
  rules: [
    ['wrong-result', /FATAL ERROR|Hardware failure detected|Possible hardware failure|TORTURE TEST FAILED/],
    // mprime calls these warnings, and carries on.
    ['wrong-result', /ERROR: ILLEGAL SUMOUT|ERROR: SUM\(INPUTS\)|Maximum number of warnings exceeded/],
    ['wrong-result', /\b[1-9]\d* errors?, \d+ warning| errors?, [1-9]\d* warning/],
    ['out-of-memory', /Out of memory|Error allocating memory|Unable to allocate memory/],
    ['strayed', /Error setting affinity/],
    ['setup', /No FFT lengths available|Cannot initialize FFT code|Invalid switch/],
    ['checked', /Self-test \d+[KM]? (?:\(thread \d+ of \d+\) )?passed!/],
    ['checked', /Torture Test completed [1-9]\d* tests? in [\w, ]{1,40} - 0 errors, 0 warnings/],
    ['quit', /Worker stopped\./],
  ],
  exitCodes: { 1: 'setup' },

  async inspect(host, program, cpuFlags) {
    const [, major, minor, build] =
      /(?:\bv|\s)(\d+)\.(\d+)(?:(?:,? ?build |b)(\d+))?/.exec(await ask(host, program, '-v')) ?? [];
    if (major === undefined) {
      // With the wrong keys it would load every core.
      throw new CorefleetError(
        'failed',
        'unknown_version',
        '"mprime -v" gave no version, and its settings depend on that',
      );
    }
    const version = [Number(major), Number(minor), Number(build ?? 0)];
    return {
      version: `${major}.${minor}${build === undefined ? '' : `b${build}`}`,
      modes: modesOfCpu(cpuFlags).filter((mode) => mode !== 'AVX512' || isAtLeast(version, FIRST_WITH_AVX512)),
      launch: (job) => ({ program, args: ['-t', `-W${job.directory}`], files: settingsFiles(job, version) }),
    };
  },
};

function settingsFiles(job: Job, version: readonly number[]): Record<string, string> {
  const { turnOff, largestFftK } = MODES[job.mode ?? 'SSE'];
  const [minFftK, maxFftK] = FFT_RANGES_K[job.fft ?? 'SMALL'];
  const torture: Settings = {
    StressTester: 1,
    UsePrimenet: 0,
    V30OptionsConverted: 1,
    TortureHyperthreading: 0,
    // Left alone, it pins its workers from core 0 upwards.
    EnableSetAffinity: 0,
    EnableSetPriority: 0,
    MinTortureFFT: minFftK,
    MaxTortureFFT: Math.min(maxFftK, largestFftK),
    TortureMem: 0,
    TortureTime: 1,
  };
  const cpu: Settings = {
    ...threadSettings(job.cpus.length, version),
    CoresPerTest: 1,
    ...Object.fromEntries(turnOff.map((set) => [`CpuSupports${set}`, 0])),
  };
  return isAtLeast(version, FIRST_WITH_ONE_FILE)
    ? { 'prime.txt': format({ ...torture, ...cpu }) }
    : { 'prime.txt': format(torture), 'local.txt': format(cpu) };
}

function threadSettings(threads: number, version: readonly number[]): Settings {
  if (isAtLeast(version, FIRST_WITH_ONE_FILE)) return { NumCores: threads, NumWorkers: 1 };
  const key = isAtLeast(version, FIRST_WITH_NUM_THREADS) ? 'NumThreads' : 'CpuNumHyperthreads';
  return { NumCPUs: 1, [key]: threads, WorkerThreads: threads };
}

function format(settings: Settings): string {
  return Object.entries(settings)
    .map(([key, value]) => `${key}=${value}\n`)
    .join('');
}
