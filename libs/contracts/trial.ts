import * as z from 'zod';
import { BackendName, CoreId, Mode, Offsets } from './machine.ts';
import { fields, integerBetween, numberBetween } from './validation.ts';

export const FftPreset = z.enum(['SMALLEST', 'SMALL', 'MEDIUM', 'LARGE', 'HUGE', 'HEAVY', 'HEAVY_SHORT', 'ALL']);
export type FftPreset = z.infer<typeof FftPreset>;

export const Load = fields({
  backend: BackendName,
  /** Null for a backend that cannot choose an instruction set. */
  mode: Mode.nullable(),
  /** Null for every backend but mprime. */
  fft: FftPreset.nullable(),
  pattern: z.enum(['steady', 'stop-and-go']),
  /** One thread boosts higher; every thread draws more power. */
  threads: z.enum(['one', 'all']),
});
export type Load = z.infer<typeof Load>;

export const TemperatureLimitCelsius = integerBetween(50, 115);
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
});
export type Trial = z.infer<typeof Trial>;

/** However a trial goes, it is over by then. The slack covers a slow start, a busy core and cooling pauses. */
export function deadlineSeconds(trial: Pick<Trial, 'durationSeconds'>): number {
  return 2 * trial.durationSeconds + 120;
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

export const MachineCheck = z.object({
  cpu: z.int().nullable(),
  bank: z.int().nullable(),
  unit: z.enum(['core', 'l3', 'memory', 'fabric', 'unknown']),
  corrected: z.boolean().nullable(),
  /** Set only where bank type and poison bit allow charging that core. */
  blamedCore: CoreId.nullable(),
});
export type MachineCheck = z.infer<typeof MachineCheck>;

export const TrialOutcome = z.object({
  verdict: Verdict,
  cause: Cause.nullable(),
  /** For people: the line that showed the failure, or cause and remedy. */
  detail: z.string().nullable(),
  /** The core that the evidence names, loaded or not. */
  blamedCore: CoreId.nullable(),
  /** Time under load, up to the failure if there was one. Null when a reboot took that knowledge with it. */
  loadSeconds: z.number().nonnegative().nullable(),
  peakFrequencyMhz: z.number().nullable(),
  peakTemperatureCelsius: z.number().nullable(),
  stretchPercent: z.number().nullable(),
  machineChecks: z.array(MachineCheck),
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
    loadSeconds: null,
    peakFrequencyMhz: null,
    peakTemperatureCelsius: null,
    stretchPercent: null,
    machineChecks: [],
    warnings: [],
    ...known,
  };
}
