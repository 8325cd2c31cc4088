import * as z from 'zod';
import { BackendName, CoreId, Mode, Offset, Offsets } from './machine.ts';
import { fields, integerBetween, numberBetween } from './validation.ts';

export const FftPreset = z.enum(['SMALLEST', 'SMALL', 'MEDIUM', 'LARGE', 'HUGE', 'HEAVY', 'HEAVY_SHORT', 'ALL']);
export type FftPreset = z.infer<typeof FftPreset>;

/** The rest is left to the host, or its OOM killer would decide the test. */
export const MemoryPercent = integerBetween(1, 90);

/** Tags such as `FFTv4`. They are written into the tool's settings, so no other character may pass. */
export const TestNames = z
  .array(z.string().regex(/^[A-Za-z0-9]{1,16}$/, { error: 'must be the name of a test, such as FFTv4' }))
  .min(1, { error: 'must name a test' })
  .max(16);

export const Load = fields({
  backend: BackendName,
  /** Null for a backend that cannot choose an instruction set. */
  mode: Mode.nullable(),
  /** Null for every backend but mprime. */
  fft: FftPreset.nullable(),
  /** Some of the backend's `tests`. Without it, all of them run. */
  tests: TestNames.optional(),
  /** `stop-and-go` is a load with rests. `bursts` is an idle core with short loads. */
  pattern: z.enum(['steady', 'stop-and-go', 'bursts']),
  /** One thread boosts higher; every thread draws more power. */
  threads: z.enum(['one', 'all']),
  /** Makes it a test of this share of the available memory, which the loaded cores divide. */
  memoryPercent: MemoryPercent.optional(),
});
export type Load = z.infer<typeof Load>;

/** Whether only an agent with the feature `varied-loads` takes it. */
export function isVariedLoad({ pattern, tests }: Pick<Load, 'pattern' | 'tests'>): boolean {
  return pattern === 'bursts' || tests !== undefined;
}

export const MAX_TEMPERATURE_CELSIUS = 115;
export const TemperatureLimitCelsius = integerBetween(50, MAX_TEMPERATURE_CELSIUS);
export const StretchThresholdPercent = numberBetween(0, 20);

/** One load at one set of offsets. It names no file and no command. */
export const Trial = fields({
  /** The cores to load. With none, the host is watched while it idles. */
  cores: z.array(CoreId).max(1024),
  load: Load,
  durationSeconds: integerBetween(1, 86_400),
  /** Every core's offset. Null leaves the SMU as it is, as a stress run does. */
  offsets: Offsets.nullable(),
  temperatureLimitCelsius: TemperatureLimitCelsius,
  /** Over the limit: end as inconclusive, or hold the load until the CPU has cooled. */
  onHeat: z.enum(['stop', 'pause']),
  /** 0 turns the measurement off. */
  stretchThresholdPercent: StretchThresholdPercent,
  onStretch: z.enum(['warn', 'fail']),
  /** Asks for a `Measurement`. */
  measure: z.boolean().optional(),
});
export type Trial = z.infer<typeof Trial>;

/**
 * However a trial goes, it is over by then. The slack covers a slow start, a busy core, cooling pauses and the end of a
 * test. One of mprime's takes up to a minute alone, and may take many times that while threads share the memory bus.
 */
export function deadlineSeconds({
  durationSeconds,
  cores = [],
  load,
}: Pick<Trial, 'durationSeconds'> & Partial<Trial>): number {
  const reachesMemory = load?.fft != null && load.fft !== 'SMALLEST' && load.fft !== 'SMALL';
  const sharesMemory = reachesMemory && (cores.length > 1 || load.threads === 'all');
  return 2 * durationSeconds + (sharesMemory ? 900 : 120);
}

/** `setup-error` and `inconclusive` say nothing about an offset. */
export const Verdict = z.enum(['pass', 'computation', 'mce', 'crash', 'stretch', 'setup-error', 'inconclusive']);
export type Verdict = z.infer<typeof Verdict>;

export function isFailure(verdict: Verdict): boolean {
  return verdict === 'computation' || verdict === 'mce' || verdict === 'crash' || verdict === 'stretch';
}

/** Why a trial did not pass, where the verdict alone does not say. */
export const Cause = z.enum([
  // crash
  'host-crash',
  'process-died',
  'kernel-fault',
  // inconclusive
  'heat',
  'suspend',
  'stall',
  'strayed',
  'no-work',
  'out-of-memory',
  'log-gap',
  'platform-error',
  'offsets-drifted',
  'interrupted',
  'cancelled',
  // setup-error
  'missing-tool',
  'tool-error',
  'write-failed',
  'host-busy',
  'known-crash',
  'context-changed',
  'refused',
]);
export type Cause = z.infer<typeof Cause>;

/** The trial that a core's machine check counts against. The kernel may log it minutes after that trial. */
export const Charge = z.object({ runId: z.string(), orderId: z.string(), offset: Offset.nullable() });
export type Charge = z.infer<typeof Charge>;

export const MachineCheck = z.object({
  cpu: z.int().nullable(),
  bank: z.int().nullable(),
  unit: z.enum(['core', 'l3', 'memory', 'fabric', 'unknown']),
  corrected: z.boolean().nullable(),
  /** Set only where bank type and poison bit allow charging that core. */
  blamedCore: CoreId.nullable(),
});
export type MachineCheck = z.infer<typeof MachineCheck>;

/** A machine check as a host's stream keeps it, whatever the host was doing. */
export const LoggedMachineCheck = MachineCheck.extend({
  bootId: z.string(),
  uptimeSeconds: z.number(),
  text: z.string(),
  /** Logged as this boot began, so it is what the one before left in the banks. */
  fromLastBoot: z.boolean(),
  /** Null where it names no core, or no trial ran in the minutes before it. */
  charge: Charge.nullable(),
});
export type LoggedMachineCheck = z.infer<typeof LoggedMachineCheck>;

/** A machine check that arrived during one trial and belongs to an earlier one. */
export const LateCheck = Charge.extend({ core: CoreId, text: z.string() });
export type LateCheck = z.infer<typeof LateCheck>;

/** What was measured on one core while it was loaded. */
export const CoreReading = z.object({
  core: CoreId,
  peakMhz: z.number().nullable(),
  minVolts: z.number().nullable(),
  maxVolts: z.number().nullable(),
  /** The mean voltage that this core asked of the shared rail. Absent where the host cannot read it core by core. */
  requestVolts: z.number().optional(),
});
export type CoreReading = z.infer<typeof CoreReading>;

/** What a steady load got done, at what package power and temperature. Only the same tool's ops compare. */
export const Measurement = z.object({
  opsPerSecond: z.number().positive(),
  watts: z.number().positive().nullable(),
  celsius: z.number().nullable(),
});
export type Measurement = z.infer<typeof Measurement>;

export const TrialOutcome = z.object({
  verdict: Verdict,
  cause: Cause.nullable(),
  /** For people: the line that showed the failure, or cause and remedy. */
  detail: z.string().nullable(),
  /** The core that the evidence names, loaded or not. */
  blamedCore: CoreId.nullable(),
  /** Set where a late machine check decided the verdict: it speaks of this earlier offset, not of the trial's. */
  blamedOffset: Offset.nullable().default(null),
  /** Time under load, up to the failure if there was one. Null when a reboot took that knowledge with it. */
  loadSeconds: z.number().nonnegative().nullable(),
  peakFrequencyMhz: z.number().nullable(),
  peakTemperatureCelsius: z.number().nullable(),
  stretchPercent: z.number().nullable(),
  readings: z.array(CoreReading).default([]),
  measurement: Measurement.optional(),
  /** How often the load was held for heat, and for how long in all. */
  heatPauses: z.int().default(0),
  heatPauseSeconds: z.number().default(0),
  machineChecks: z.array(MachineCheck),
  lateChecks: z.array(LateCheck).default([]),
  /** After a crash: why the chipset says the host was reset, where the kernel tells. */
  resetReason: z.string().nullable().default(null),
  /** What went unwatched or looked wrong without deciding the verdict. */
  warnings: z.array(z.string()),
});
export type TrialOutcome = z.infer<typeof TrialOutcome>;

/** An outcome in which everything not given is absent. */
export function outcomeOf(verdict: Verdict, known: Partial<TrialOutcome> = {}): TrialOutcome {
  return {
    verdict,
    cause: null,
    detail: null,
    blamedCore: null,
    blamedOffset: null,
    loadSeconds: null,
    peakFrequencyMhz: null,
    peakTemperatureCelsius: null,
    stretchPercent: null,
    readings: [],
    heatPauses: 0,
    heatPauseSeconds: 0,
    machineChecks: [],
    lateChecks: [],
    resetReason: null,
    warnings: [],
    ...known,
  };
}

/** A failure as owners of these chips name it. `timeout` is a load that stopped answering, which may be harmless. */
export const ErrorType = z.enum(['mce', 'computation', 'idle-instability', 'load-transition', 'timeout', 'crash']);
export type ErrorType = z.infer<typeof ErrorType>;

/** The verdict says what was seen. The error type puts first what the host was doing. */
export function errorTypeOf(
  { cores, load }: Pick<Trial, 'cores' | 'load'>,
  { verdict, cause }: Pick<TrialOutcome, 'verdict' | 'cause'>,
): ErrorType | null {
  if (cause === 'stall') return 'timeout';
  if (verdict !== 'mce' && verdict !== 'computation' && verdict !== 'crash') return null;
  if (cores.length === 0) return 'idle-instability';
  return load.pattern === 'steady' ? verdict : 'load-transition';
}
