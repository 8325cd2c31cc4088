import { type InstalledBackend, type Inventory, type Load, RefusedError, type Trial } from '#libs/contracts';

export type SoakTrial = Omit<Trial, 'offsets'>;

/** Those that can choose an instruction set come first. */
const PREFERENCE: readonly Load['backend'][] = ['mprime', 'y-cruncher', 'stress-ng', 'stressapptest'];

function chooseBackend({ backends }: Inventory): InstalledBackend {
  const [backend] = PREFERENCE.flatMap((name) => backends.filter((installed) => installed.name === name));
  if (backend) return backend;
  throw new RefusedError('missing_tool', 'It has no stress tool to check a profile with. See: corefleet doctor');
}

function loadOf(
  { name }: InstalledBackend,
  mode: Load['mode'],
  pattern: Load['pattern'],
  threads: Load['threads'],
): Load {
  return { backend: name, mode, fft: name === 'mprime' ? 'SMALL' : null, pattern, threads };
}

function trialOf(cores: number[], load: Load, durationSeconds: number): SoakTrial {
  // The agent lowers the limit to its own.
  const heat = { temperatureLimitCelsius: 115, onHeat: 'pause' } as const;
  return { cores, load, durationSeconds, ...heat, stretchThresholdPercent: 0, onStretch: 'warn' };
}

/** A core meets its own limit only when it is loaded alone, and any of three kinds of load can be its weakest. */
function loadedTrials(inventory: Inventory, seconds: number): SoakTrial[] {
  const backend = chooseBackend(inventory);
  const [narrowest = null, widest = null] = [backend.modes[0], backend.modes.at(-1)];
  const cores = inventory.cores.map(({ core }) => core);
  const alone = [
    ...[...new Set([widest, narrowest])].map((mode) => loadOf(backend, mode, 'steady', 'one')),
    loadOf(backend, narrowest, 'stop-and-go', 'one'),
  ];
  return [
    ...alone.flatMap((load) => cores.map((core) => trialOf([core], load, seconds))),
    trialOf(cores, loadOf(backend, widest, 'steady', 'all'), 2 * seconds),
  ];
}

/** Loads that provoke a weak offset, then a watch while the host does what it would anyway. 0 s leaves either out. */
export function planSoak(inventory: Inventory, checkSeconds: number, soakSeconds: number): SoakTrial[] {
  const noLoad: Load = { backend: 'stress-ng', mode: null, fft: null, pattern: 'steady', threads: 'one' };
  return [
    ...(checkSeconds > 0 ? loadedTrials(inventory, checkSeconds) : []),
    ...(soakSeconds > 0 ? [trialOf([], noLoad, soakSeconds)] : []),
  ];
}
