import {
  AGENT_FEATURES,
  agentCan,
  type Core,
  InputError,
  type InstalledBackend,
  type Inventory,
  isVariedLoad,
  STRESS_PRESETS,
  type StressOptions,
  type StressPlan,
  type StressSchedule,
} from '#libs/contracts';
import { chooseCores } from '../choose-cores.ts';
import { sameData } from '../same-data.ts';

/** A run's view has a row for each core, and must fit one message. */
const MAX_CORES = 512;
const MAX_TRIALS = 5000;
const MEMORY_SECONDS = { min: 60, max: 3600 };
const DEFAULT_MEMORY_PERCENT = 75;

function scheduleOf(options: StressOptions): StressSchedule {
  const preset = STRESS_PRESETS[options.preset];
  return {
    seconds: options.seconds ?? preset.seconds,
    cycles: options.cycles ?? preset.cycles,
    pattern: options.pattern ?? preset.pattern,
    idleSeconds: options.idleSeconds ?? preset.idleSeconds,
    restSeconds: options.restSeconds ?? preset.restSeconds,
  };
}

/** Refuses options that could run on no host. */
export function checkStressOptions(options: StressOptions): void {
  const { seconds, pattern } = scheduleOf(options);
  if (pattern === 'both' && seconds < 3) throw new InputError('seconds: both patterns need 3 or more. Choose one.');
  if (options.scope !== 'memory') {
    if (options.memoryPercent === undefined) return;
    throw new InputError('memoryPercent: only a memory test takes it. Leave it out, or set the scope to memory.');
  }
  if (seconds < MEMORY_SECONDS.min || seconds > MEMORY_SECONDS.max) {
    throw new InputError(`seconds: a memory test lasts 1 to 60 minutes (got ${seconds} s).`);
  }
  if (pattern === 'bursts') throw new InputError('pattern: bursts are too short to cover memory. Choose another.');
  if (options.threads === 'all') throw new InputError('threads: a memory test runs one on each core. Leave it out.');
}

/** Running something other than what was asked for would give a pass that means nothing. */
function checkTool({ mode, fftPreset, scope }: StressOptions, { name, modes, features = [] }: InstalledBackend): void {
  if (mode !== undefined && modes.length === 0) {
    throw new InputError(`mode: ${name} cannot choose an instruction set. Leave it out, or use mprime or y-cruncher.`);
  }
  if (fftPreset !== undefined && !features.includes('fft')) {
    throw new InputError(`fftPreset: ${name} has no FFT sizes. Leave it out, or use mprime.`);
  }
  if (scope === 'memory' && !features.includes('memory')) {
    throw new InputError(`backend: ${name} has no memory test. Use stressapptest or stress-ng.`);
  }
}

/** A test's name as the tool spells it. */
function findTest(wanted: string, { name, tests = [] }: InstalledBackend): string {
  const found = tests.find((test) => test.toLowerCase() === wanted.toLowerCase());
  if (found !== undefined) return found;
  const remedy = tests.length === 0 ? 'Leave it out, or use y-cruncher.' : `Choose from ${tests.join(', ')}.`;
  throw new InputError(`tests: ${name} has no test ${wanted} on this host. ${remedy}`);
}

/** A tool that the host lacks is left for its agent to report, with the remedy. */
function loadOf(options: StressOptions, installed: readonly InstalledBackend[]): StressPlan['load'] {
  const { backend, threads, tests, scope } = options;
  const tool = installed.find(({ name }) => name === backend);
  if (tool !== undefined) checkTool(options, tool);
  return {
    backend,
    mode: options.mode ?? tool?.modes[0] ?? null,
    fft: options.fftPreset ?? (tool?.features?.includes('fft') ? 'SMALL' : null),
    threads,
    ...(tests && { tests: tests.map((test) => (tool === undefined ? test : findTest(test, tool))) }),
    ...(scope === 'memory' && { memoryPercent: options.memoryPercent ?? DEFAULT_MEMORY_PERCENT }),
  };
}

/** Only a core that works alone reaches its top boost clock. Cores together test the voltage that they share. */
function groupsOf({ cores: choice, scope }: StressOptions, cores: readonly Core[]): number[][] {
  const chosen = chooseCores(choice, cores);
  if (chosen.length > MAX_CORES) {
    throw new InputError(`cores: a run takes up to ${MAX_CORES} cores (got ${chosen.length}). Split it in two.`);
  }
  if (scope === 'per-core') return chosen.map((core) => [core]);
  if (scope !== 'per-die') return [chosen];
  const wanted = cores.filter(({ core }) => chosen.includes(core));
  const dies = [...new Set(wanted.map(({ ccd }) => ccd))];
  return dies.map((die) => wanted.filter(({ ccd }) => ccd === die).map(({ core }) => core));
}

function checkLength(plan: StressPlan): void {
  const { groups, cycles, steadySeconds, stopAndGoSeconds, burstsSeconds = 0, idleSeconds, restSeconds } = plan;
  const phases = [steadySeconds, stopAndGoSeconds, burstsSeconds, idleSeconds + restSeconds].filter(
    (seconds) => seconds > 0,
  );
  const maxCycles = Math.floor(MAX_TRIALS / (groups.length * phases.length));
  if (cycles <= maxCycles) return;
  throw new InputError(
    `cycles: a run holds up to ${MAX_TRIALS} trials, which is ${maxCycles} cycles here. Use fewer and longer turns.`,
  );
}

export function planStressRun(options: StressOptions, inventory: Inventory): StressPlan {
  const { cores, backends } = inventory;
  checkStressOptions(options);
  const schedule = scheduleOf(options);
  const { seconds, pattern, ...counts } = schedule;
  if (
    isVariedLoad({ pattern: pattern === 'both' ? 'steady' : pattern, tests: options.tests }) &&
    !agentCan(inventory, 'varied-loads')
  ) {
    throw new InputError(`This host's agent is too old to ${AGENT_FEATURES['varied-loads']}. Upgrade it.`);
  }
  const stopAndGoSeconds = { steady: 0, 'stop-and-go': seconds, bursts: 0, both: Math.floor(seconds / 3) }[pattern];
  const { preset, scope, settleSeconds, stopOnFailure, temperatureLimitCelsius, stretchThresholdPercent } = options;
  const plan: StressPlan = {
    preset: sameData(schedule, STRESS_PRESETS[preset]) ? preset : 'custom',
    scope,
    groups: groupsOf(options, cores),
    load: loadOf(options, backends),
    ...counts,
    steadySeconds: pattern === 'bursts' ? 0 : seconds - stopAndGoSeconds,
    stopAndGoSeconds,
    ...(pattern === 'bursts' && { burstsSeconds: seconds }),
    settleSeconds,
    stopOnFailure,
    temperatureLimitCelsius,
    stretchThresholdPercent,
  };
  checkLength(plan);
  return plan;
}
