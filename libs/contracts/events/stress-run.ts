import * as z from 'zod';
import { Context, CoreId, HostName, Offsets } from '../machine.ts';
import { LateCheck, Load, Trial, TrialOutcome } from '../trial.ts';
import { event } from './event.ts';

/** `completed` means that every trial passed, and `crashed` that the host went down. */
export const StressRunEnding = z.enum(['completed', 'failed', 'crashed', 'inconclusive', 'aborted']);
export type StressRunEnding = z.infer<typeof StressRunEnding>;

export const StressPreset = z.enum(['quick', 'standard', 'thorough', 'full-spectrum', 'custom']);
export type StressPreset = z.infer<typeof StressPreset>;

export const StressScope = z.enum(['per-core', 'per-die', 'all-core', 'memory']);
export type StressScope = z.infer<typeof StressScope>;

/** A run's trials, in a form whose size does not grow with its cycles. A phase of 0 s is left out. */
export const StressPlan = z.object({
  preset: StressPreset,
  scope: StressScope,
  /** The cores that are loaded together. A cycle gives each group a turn. */
  groups: z.array(z.array(CoreId)),
  cycles: z.int(),
  load: Load.omit({ pattern: true }),
  steadySeconds: z.int(),
  stopAndGoSeconds: z.int(),
  burstsSeconds: z.int().optional(),
  idleSeconds: z.int(),
  restSeconds: z.int(),
  settleSeconds: z.int(),
  stopOnFailure: z.boolean(),
  temperatureLimitCelsius: z.int(),
  stretchThresholdPercent: z.number(),
});
export type StressPlan = z.infer<typeof StressPlan>;

export const StressRunEvent = z.discriminatedUnion('type', [
  event('StressRunStarted', { runId: z.string(), host: HostName, context: Context, plan: StressPlan }),
  event('TrialOrdered', { orderId: z.string(), trial: Trial }),
  event('TrialFinished', {
    orderId: z.string(),
    outcome: TrialOutcome,
    /** What was in force, where it could be read. */
    offsets: Offsets.nullable(),
    hostSeconds: z.number(),
    rebooted: z.boolean(),
  }),
  event('StressRunEnded', { status: StressRunEnding, reason: z.string().nullable() }),
  /** It can follow the end, and then turns a completed run into a failed one. */
  event('LateCheckCharged', { check: LateCheck }),
]);
export type StressRunEvent = z.infer<typeof StressRunEvent>;
