import * as z from 'zod';
import { Context, HostName, Offsets } from '../machine.ts';
import { Trial, TrialOutcome } from '../trial.ts';
import { event } from './event.ts';

/** `completed` means that every trial passed, and `crashed` that the host went down. */
export const StressRunEnding = z.enum(['completed', 'failed', 'crashed', 'inconclusive', 'aborted']);
export type StressRunEnding = z.infer<typeof StressRunEnding>;

export const StressRunEvent = z.discriminatedUnion('type', [
  event('StressRunStarted', { runId: z.string(), host: HostName, context: Context, plan: z.array(Trial) }),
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
]);
export type StressRunEvent = z.infer<typeof StressRunEvent>;
