import { type Core, InputError, type Load, type StressOptions, type Trial } from '#libs/contracts';
import { chooseCores } from '../choose-cores.ts';

function loadOf({ backend, mode, fftPreset }: StressOptions): Load {
  const hasModes = backend === 'mprime' || backend === 'y-cruncher';
  // Running something other than what was asked for would give a pass that means nothing.
  if (mode !== undefined && !hasModes) {
    throw new InputError(
      `mode: ${backend} cannot choose an instruction set. Leave it out, or use mprime or y-cruncher.`,
    );
  }
  if (fftPreset !== undefined && backend !== 'mprime') {
    throw new InputError(`fftPreset: only mprime has FFT sizes. Leave it out for ${backend}.`);
  }
  return {
    backend,
    mode: hasModes ? (mode ?? 'SSE') : null,
    fft: backend === 'mprime' ? (fftPreset ?? 'SMALL') : null,
    pattern: 'steady',
    threads: 'one',
  };
}

/** One trial a core, so that each core reaches the boost clock it has when it works alone. */
export function planStressRun(options: StressOptions, cores: readonly Core[]): Trial[] {
  const load = loadOf(options);
  return chooseCores(options.cores, cores).map((core) => ({
    cores: [core],
    load,
    durationSeconds: options.seconds,
    offsets: null,
    temperatureLimitCelsius: options.temperatureLimitCelsius,
    onHeat: 'pause',
    stretchThresholdPercent: options.stretchThresholdPercent,
    onStretch: 'warn',
  }));
}
