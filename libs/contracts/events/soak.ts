import * as z from 'zod';
import { SoakEnding } from '../api/profile.ts';
import { HostName } from '../machine.ts';
import { Deployment } from '../service.ts';
import { Trial, TrialOutcome } from '../trial.ts';
import { event } from './event.ts';

/** Trials of a whole profile on one host: before a rollout installs it, or as a check of one in service. */
export const SoakEvent = z.discriminatedUnion('type', [
  event('SoakStarted', {
    soakId: z.string(),
    host: HostName,
    contextId: z.string(),
    /** What to try and then install. Null checks what is in force. */
    deployment: Deployment.nullable(),
    trials: z.array(Trial.omit({ offsets: true })),
  }),
  event('SoakTrialOrdered', { orderId: z.string(), trial: Trial }),
  event('SoakTrialFinished', { outcome: TrialOutcome, hostSeconds: z.number(), rebooted: z.boolean() }),
  event('InstallOrdered', { orderId: z.string() }),
  event('InstallReported', {}),
  event('SoakEnded', { status: SoakEnding, reason: z.string().nullable() }),
]);
export type SoakEvent = z.infer<typeof SoakEvent>;
