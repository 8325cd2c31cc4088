import * as z from 'zod';
import { Problem } from '../errors.ts';
import { Job } from '../events/host.ts';
import { Qualification } from '../events/qualification.ts';
import { LIMITS } from '../limits.ts';
import { HostName, Inventory, Labels, Offsets } from '../machine.ts';
import { Telemetry } from '../telemetry.ts';
import { fields } from '../validation.ts';

/** Splits at commas, except those inside a glob's braces. */
export function splitSelector(text: string): string[] {
  return (text.match(/(?:\{[^{}]*\}|[^,])+/g) ?? []).map((term) => term.trim()).filter((term) => term !== '');
}

const SELECTOR_HELP = 'must be host names, globs, label=value or all';

/** The hosts that any term matches. As a list, or as one text with commas. */
export const HostSelector = z
  .union([z.string().max(LIMITS.requestHeaderBytes), z.array(z.string().max(512))], { error: SELECTOR_HELP })
  .transform((terms) => (typeof terms === 'string' ? splitSelector(terms) : terms))
  .pipe(z.array(z.string()).min(1, { error: SELECTOR_HELP }))
  .describe('Host names, globs, label=value or all, as a list or with commas.');

export const HostsQuery = fields({ hosts: HostSelector.prefault('all') });

/** What the log says of a host. */
export const HostRecord = z.object({
  host: HostName,
  labels: Labels,
  emulated: z.boolean(),
  ...Inventory.shape,
  job: Job.nullable(),
  /** Why it is quarantined, if it is. */
  quarantine: z.string().nullable(),
  /** The latest in its present context. */
  qualification: Qualification.optional(),
});
export type HostRecord = z.infer<typeof HostRecord>;

/** A silent host has no readings: they go away, they do not freeze. */
export const HostView = HostRecord.extend({
  online: z.boolean(),
  offsets: Offsets.nullable(),
  telemetry: Telemetry.nullable(),
});
export type HostView = z.infer<typeof HostView>;

export const HostFailure = z.object({ host: HostName, error: Problem });
export type HostFailure = z.infer<typeof HostFailure>;

/** One host's part of an answer about many. One host's error does not fail the rest. */
export type HostAnswer<Fields> = ({ host: string } & Fields) | HostFailure;

export function perHost<Shape extends z.ZodRawShape>(shape: Shape): z.ZodType {
  return z.object({ hosts: z.array(z.union([z.object({ host: HostName, ...shape }), HostFailure])) });
}

export function isHostFailure(answer: { host: string }): answer is HostFailure {
  return 'error' in answer;
}
