import * as z from 'zod';
import { HostName, Offsets } from '../machine.ts';
import { Trial, TrialOutcome } from '../trial.ts';
import { fields, integerBetween } from '../validation.ts';
import { HostSelector } from './hosts.ts';

export const RunKind = z.enum(['session', 'stress']);
export type RunKind = z.infer<typeof RunKind>;

/** A query string has only text. */
export function numeric<Schema extends z.ZodType>(schema: Schema): z.ZodType<z.output<Schema>> {
  return z.preprocess((value) => (typeof value === 'string' && /^-?\d+$/.test(value) ? Number(value) : value), schema);
}

export const Position = numeric(integerBetween(0, Number.MAX_SAFE_INTEGER));

const page = {
  limit: numeric(integerBetween(1, 500)).default(100),
  /** The `next` of the page before. */
  cursor: Position.optional(),
};

export const RunFilter = fields({
  /** Compared as text: 3.10 is not 3.1. */
  bios: z.string().max(256).optional(),
  kind: RunKind.optional(),
  ...page,
});
export type RunFilter = z.output<typeof RunFilter>;

export const RunsQuery = fields({ hosts: HostSelector.optional(), ...RunFilter.shape });

export const RunSummary = z.object({
  id: z.string(),
  host: HostName,
  kind: RunKind,
  status: z.string(),
  bios: z.string().nullable(),
  cpu: z.string().nullable(),
  contextId: z.string().nullable(),
  startedAt: z.iso.datetime(),
  endedAt: z.iso.datetime().nullable(),
  hostSeconds: z.number(),
});
export type RunSummary = z.infer<typeof RunSummary>;

/** Newest first. */
export const RunPage = z.object({ runs: z.array(RunSummary), next: z.int().nullable() });
export type RunPage = z.infer<typeof RunPage>;

export const TrialsQuery = fields(page);

export const TrialRecord = z.object({
  id: z.string(),
  runId: z.string(),
  host: HostName,
  contextId: z.string().nullable(),
  purpose: z.string(),
  trial: Trial,
  /** What was in force, where that is known. */
  offsets: Offsets.nullable(),
  outcome: TrialOutcome,
  hostSeconds: z.number(),
  rebooted: z.boolean(),
  finishedAt: z.iso.datetime(),
});
export type TrialRecord = z.infer<typeof TrialRecord>;

/** Oldest first. */
export const TrialPage = z.object({ trials: z.array(TrialRecord), next: z.int().nullable() });
export type TrialPage = z.infer<typeof TrialPage>;
