import type { Load, Trial } from '#libs/contracts';
import { type CoreWork, mprimeTestSeconds, mprimeWorkload, type Workload } from '#libs/emulator';

/** A stretch of a trial in which each loaded core does the same work. */
export interface Phase {
  readonly work: CoreWork;
  readonly seconds: number;
}

const INSTRUCTION_SETS = { SSE: '', AVX: 'AVX', AVX2: 'FMA3', AVX512: 'AVX-512' } as const;
/** A size from the lower end of each preset, where mprime starts. */
const FFT_K = { SMALLEST: 4, SMALL: 36, MEDIUM: 1344, LARGE: 448, HUGE: 8960, HEAVY: 4, HEAVY_SHORT: 4, ALL: 4 };
/** The share of the time for which the agent lets a tool run, on average. */
const DUTY = { steady: 1, 'stop-and-go': 0.64, bursts: 0.05 };

const asMprime = ({ mode, fft }: Load): Parameters<typeof mprimeWorkload> => [
  { instructionSet: INSTRUCTION_SETS[mode ?? 'SSE'] },
  FFT_K[fft ?? 'SMALL'],
];

function workloadOf(load: Load): Workload {
  if (load.backend === 'mprime') return mprimeWorkload(...asMprime(load));
  if (load.backend !== 'y-cruncher') return 'gentle';
  return load.mode === null || load.mode === 'SSE' ? 'integer' : 'transform';
}

/** The trial as it was ordered. */
export function orderedPhase({ load, durationSeconds }: Trial): Phase {
  const work = {
    workload: workloadOf(load),
    bothThreads: load.threads === 'all',
    stopAndGo: load.pattern !== 'steady',
  };
  return { work, seconds: durationSeconds };
}

/** The trial as an agent runs it: mprime goes on, with no rests, until the test under way has been checked. */
export function phasesToTestEnd(trial: Trial): Phase[] {
  const ordered = orderedPhase(trial);
  if (trial.load.backend !== 'mprime') return [ordered];
  const testSeconds = mprimeTestSeconds(...asMprime(trial.load));
  const workedSeconds = DUTY[trial.load.pattern] * ordered.seconds;
  const seconds = Math.ceil(workedSeconds / testSeconds) * testSeconds - workedSeconds;
  return [ordered, { work: { ...ordered.work, stopAndGo: false }, seconds }];
}
