import * as z from 'zod';
import { temperatureLimitOption } from '../heat.ts';
import { CoreId, HostName, Offsets } from '../machine.ts';
import { Trial, TrialOutcome } from '../trial.ts';
import { fields, integerBetween } from '../validation.ts';
import { event } from './event.ts';

export const GainOptions = fields({
  rounds: integerBetween(3, 50).default(4).describe('rounds of four runs: baseline, profile, profile, baseline'),
  seconds: integerBetween(10, 3600).default(60).describe('length of a run'),
  temperatureLimitCelsius: temperatureLimitOption('a run that gets hotter ends the report'),
  force: z.boolean().default(false).describe('measure a host even if other programs keep it busy'),
});
export type GainOptions = z.output<typeof GainOptions>;

export const GainEnding = z.enum(['completed', 'failed', 'aborted']);
export type GainEnding = z.infer<typeof GainEnding>;

/** The measuring of what a profile gains on one host. */
export const GainRunEvent = z.discriminatedUnion('type', [
  event('ReportStarted', {
    id: z.string(),
    host: HostName,
    options: GainOptions,
    contextId: z.string(),
    cores: z.array(CoreId),
    baseline: Offsets,
    profile: Offsets,
  }),
  event('ReportTrialOrdered', { orderId: z.string(), trial: Trial }),
  event('ReportTrialFinished', { orderId: z.string(), outcome: TrialOutcome }),
  event('ReportEnded', { host: HostName, status: GainEnding, reason: z.string().nullable() }),
]);
export type GainRunEvent = z.infer<typeof GainRunEvent>;
