import * as z from 'zod';
import { Gap } from '../machine.ts';
import { fields } from '../validation.ts';
import type { Operation } from './operation.ts';

/** One thing that a host can or cannot do. */
const Check = z.object({
  area: z.enum(['smu', 'stress', 'sensors', 'memory']),
  feature: z.string(),
  label: z.string(),
  /** Null where the host can. */
  gap: Gap.nullable(),
});

export const DOCTOR_OPERATIONS = {
  'doctor.get': {
    access: 'read',
    summary: 'List what hosts can and cannot do, with the remedy for each gap',
    route: ['GET', 'doctor'],
    input: fields({}),
    output: z.object({ cpu: z.string(), checks: z.array(Check) }),
  },
  'snapshot.take': {
    access: 'read',
    summary: 'Record hosts, without their serial numbers, for `-D` to read',
    route: ['GET', 'snapshot'],
    input: fields({}),
    output: z.object({
      archive: z.base64().describe('gzipped JSON: {"version": 1, "files": {PATH: BASE64}}'),
    }),
  },
} as const satisfies Record<string, Operation>;
