import * as z from 'zod';
import { CoreId, Gap } from '../machine.ts';
import { PmReading, SmuCapability } from '../smu.ts';
import { fields } from '../validation.ts';
import type { Operation } from './operation.ts';

/** Null is a query that this host does not have, or that failed. */
export const SmuAnswers = z.object({
  /** Whether the test message came back with one added. */
  responds: z.boolean().nullable(),
  version: z.string().nullable(),
  parameters: z.object({ overclockable: z.boolean(), pbo: z.boolean() }).nullable(),
  /** `core` is null without a proven core map. */
  fastestCore: z.object({ ccd: z.int(), slot: z.int(), core: CoreId.nullable() }).nullable(),
  /** The queries that failed. */
  gaps: z.array(Gap),
});
export type SmuAnswers = z.infer<typeof SmuAnswers>;

export const SMU_OPERATIONS = {
  'smu.info': {
    access: 'read',
    summary: "Query hosts' SMUs, and list what each can and cannot do",
    route: ['GET', 'smu'],
    input: fields({}),
    output: SmuAnswers.extend({ generation: z.string().nullable(), capabilities: z.array(SmuCapability) }),
  },
  'smu.table': {
    access: 'read',
    summary: 'Read the PM table: clocks, voltages, limits and per-core values',
    route: ['GET', 'smu/table'],
    input: fields({}),
    output: PmReading,
  },
} as const satisfies Record<string, Operation>;
