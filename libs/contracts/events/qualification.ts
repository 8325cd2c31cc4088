import * as z from 'zod';
import { temperatureLimitOption } from '../heat.ts';
import { CoreId, HostName } from '../machine.ts';
import { fields } from '../validation.ts';
import { Work, WorkResult } from '../work.ts';
import { event } from './event.ts';

/** The `purpose` of every trial of a qualification. Such a trial is no evidence about a core's limit. */
export const QUALIFICATION_PURPOSE = 'qualification';

export const QualificationCheck = z.object({
  /** `offsets`, `restore`, a stress tool's name, `tools`, `kernel-log`, `watchdog` or `boot`. */
  name: z.string(),
  /** Only `fail` keeps a host from being tuned. */
  status: z.enum(['pass', 'fail', 'warn', 'unproved']),
  detail: z.string(),
  /** What the host said. It may hold names and paths, so a bug report leaves it out. */
  message: z.string().optional(),
});
export type QualificationCheck = z.infer<typeof QualificationCheck>;

export const CoreResponse = z.object({
  core: CoreId,
  /** Whose offset its voltage follows. */
  follows: z.union([CoreId, z.enum(['none', 'unclear'])]),
  /** For a step of its own offset. */
  millivoltsPerStep: z.number().nullable(),
});
export type CoreResponse = z.infer<typeof CoreResponse>;

/** What a host has proved in one context. */
export const Qualification = z.object({
  qualified: z.boolean(),
  contextId: z.string(),
  checks: z.array(QualificationCheck),
  cores: z.array(CoreResponse),
});
export type Qualification = z.infer<typeof Qualification>;

/** A host can qualify with its offsets unproved, where it has no reading that could tell. */
export function offsetsStatus({ checks }: Qualification): QualificationCheck['status'] {
  return checks.find(({ name }) => name === 'offsets')?.status ?? 'unproved';
}

export const QualifyOptions = fields({
  temperatureLimitCelsius: temperatureLimitOption('a trial that gets hotter is stopped'),
  force: z.boolean().default(false).describe('qualify a host even if other programs keep it busy'),
});
export type QualifyOptions = z.output<typeof QualifyOptions>;

/** `completed` has a verdict, which may be against the host. The others have a reason. */
export const QualifyEnding = z.enum(['completed', 'failed', 'aborted']);
export type QualifyEnding = z.infer<typeof QualifyEnding>;

/** A qualification that an operator asked for. A session keeps its own in its own stream. */
export const QualifyRunEvent = z.discriminatedUnion('type', [
  event('QualifyStarted', { id: z.string(), host: HostName, options: QualifyOptions }),
  event('QualifyWorkOrdered', { orderId: z.string(), work: Work }),
  event('QualifyWorkReported', { orderId: z.string(), result: WorkResult, hostSeconds: z.number() }),
  event('QualifyEnded', {
    host: HostName,
    status: QualifyEnding,
    reason: z.string().nullable(),
    qualification: Qualification.nullable(),
  }),
]);
export type QualifyRunEvent = z.infer<typeof QualifyRunEvent>;
