import * as z from 'zod';
import { HostName } from '../machine.ts';
import { fields } from '../validation.ts';
import { PageQuery } from './history.ts';

/** `context` is a new BIOS, microcode, CPU or other part of the context; `change` is a write such as `co set`. */
export const TimelineKind = z.enum([
  'joined',
  'context',
  'run',
  'change',
  'boot',
  'crash',
  'quarantine',
  'profile',
  'policy',
  'other',
]);
export type TimelineKind = z.infer<typeof TimelineKind>;

export const TimelineQuery = fields({ kind: TimelineKind.optional(), ...PageQuery.shape });
export type TimelineQuery = z.output<typeof TimelineQuery>;

/** `field` is one of `Context`'s, and the values are worded for people. */
export const ContextChange = z.object({ field: z.string(), from: z.string().nullable(), to: z.string().nullable() });
export type ContextChange = z.infer<typeof ContextChange>;

export const TimelineEntry = z.object({
  /** Of its event in the log. */
  position: z.int(),
  host: HostName,
  at: z.iso.datetime(),
  kind: TimelineKind,
  text: z.string(),
  actor: z.string(),
  runId: z.string().nullable(),
  changes: z.array(ContextChange),
});
export type TimelineEntry = z.infer<typeof TimelineEntry>;

/** Newest first. */
export const TimelinePage = z.object({ entries: z.array(TimelineEntry), next: z.int().nullable() });
export type TimelinePage = z.infer<typeof TimelinePage>;
