import * as z from 'zod';
import { StressRunEnding } from '../events/stress-run.ts';
import { BackendName, Context, CoreId, HostName, Mode, Offsets } from '../machine.ts';
import { CoreChoice } from '../operations/operation.ts';
import { FftPreset, StretchThresholdPercent, TemperatureLimitCelsius, TrialOutcome, Verdict } from '../trial.ts';
import { fields, integerBetween } from '../validation.ts';
import { HostSelector } from './hosts.ts';

export const StressOptions = fields({
  backend: BackendName.default('stress-ng').describe('stress tool'),
  cores: CoreChoice.default('all').describe('cores to load, one after another'),
  seconds: integerBetween(1, 86_400).default(600).describe('length of the load on each core'),
  mode: Mode.optional().describe('instruction set, for mprime and y-cruncher (default: SSE)'),
  fftPreset: FftPreset.optional().describe("mprime's FFT sizes (default: SMALL)"),
  temperatureLimitCelsius: TemperatureLimitCelsius.default(95).describe('the load waits while the CPU is hotter'),
  stretchThresholdPercent: StretchThresholdPercent.default(3).describe('clock stretch to warn about; 0 is off'),
});
export type StressOptions = z.output<typeof StressOptions>;

export const StressRunRequest = fields({ hosts: HostSelector, options: StressOptions.prefault({}) });

export const CoreResult = TrialOutcome.extend({ core: CoreId, verdict: z.enum([...Verdict.options, 'not-run']) });
export type CoreResult = z.infer<typeof CoreResult>;

export const StressRunView = z.object({
  id: z.string(),
  host: HostName,
  status: z.enum(['running', ...StressRunEnding.options]),
  reason: z.string().nullable(),
  /** Ended, but the host has yet to report its last trial. */
  stopping: z.boolean(),
  cores: z.array(CoreResult),
  /** What was in force. A stress run never writes offsets. */
  offsets: Offsets.nullable(),
  hostSeconds: z.number(),
  context: Context.nullable(),
});
export type StressRunView = z.infer<typeof StressRunView>;
