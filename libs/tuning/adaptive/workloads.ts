import assert from 'node:assert/strict';
import { type BackendName, type InstalledBackend, type Load, Mode, type TuningOptions } from '#libs/contracts';

/** The arithmetic of a load, apart from its rhythm and its threads. */
export type Workload = Pick<Load, 'backend' | 'mode' | 'fft'>;

export interface Workloads {
  /** All that the host's tools offer, those that draw the most power first. */
  readonly all: readonly Workload[];
  readonly heavy: Workload;
  /** It lets a core boost the highest. */
  readonly light: Workload;
  /** An agent of version 0.1.0 has no bursts. */
  readonly waking: Load['pattern'];
}

export const isVector = ({ mode }: Pick<Workload, 'mode'>): boolean => mode !== null && mode !== 'SSE';

export const workloadName = ({ backend, mode, fft }: Workload): string =>
  `${backend}${mode ? ` ${mode}` : ''}${fft ? ` ${fft}` : ''}`;

export const isSameWorkload = (a: Workload, b: Workload): boolean =>
  a.backend === b.backend && a.mode === b.mode && a.fft === b.fft;

export function loadOf(
  { backend, mode, fft }: Workload,
  threads: Load['threads'],
  pattern: Load['pattern'] = 'steady',
): Load {
  return { backend, mode, fft, pattern, threads };
}

export const loadName = (load: Load): string => `${workloadName(load)}, ${load.pattern}, ${load.threads}`;

/** Requests compare only under one load on the same cores. All cores run this one whenever they are read. */
export const fullLoad = ({ heavy }: Workloads): Load => loadOf(heavy, 'all');

/** AVX where there is AVX2, and a tool that picks its own instructions where others can be told. They seldom bind. */
export function isSecondary({ mode }: Workload, all: readonly Workload[]): boolean {
  return mode === null
    ? all.some((one) => one.mode !== null)
    : mode === 'AVX' && all.some((one) => one.mode === 'AVX2');
}

function workloadsOf({ name: backend, modes }: InstalledBackend, { fftPreset }: TuningOptions): Workload[] {
  const widestFirst = Mode.options.filter((mode) => modes.includes(mode)).reverse();
  if (modes.length === 0) return [{ backend, mode: null, fft: null }];
  // Small transforms stay in a core's own caches, and large ones reach memory.
  const sizes = [...new Set([fftPreset, 'SMALL', 'LARGE'] as const)];
  if (backend === 'mprime') return widestFirst.flatMap((mode) => sizes.map((fft) => ({ backend, mode, fft })));
  // Each of these trials runs all of the tool's tests, so its widest and its narrowest build span them.
  return [...new Set([widestFirst[0], widestFirst.at(-1)])].map((mode) => ({ backend, mode: mode ?? null, fft: null }));
}

export function chooseWorkloads(
  installed: readonly InstalledBackend[],
  options: TuningOptions,
  hasBursts: boolean,
): Workloads {
  const width = ({ mode }: Workload): number => (mode === null ? -1 : Mode.options.indexOf(mode));
  const isWanted = (backend: BackendName): number => Number(backend === options.backend);
  const all = installed
    .flatMap((backend) => workloadsOf(backend, options))
    .sort((a, b) => width(b) - width(a) || isWanted(b.backend) - isWanted(a.backend));
  const [heavy] = all;
  assert(heavy, 'a host without a stress tool passed inspection');
  const light = all.find((workload) => !isVector(workload)) ?? heavy;
  return { all, heavy, light, waking: hasBursts ? 'bursts' : 'stop-and-go' };
}
