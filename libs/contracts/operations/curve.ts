import * as z from 'zod';
import { Core, Offset, OffsetRange, Offsets } from '../machine.ts';
import { fields } from '../validation.ts';
import { CoreChoice, type Operation } from './operation.ts';

const CurveReading = z.object({ offsets: Offsets, range: OffsetRange, cores: z.array(Core) });

export const CURVE_OPERATIONS = {
  'co.get': {
    access: 'read',
    summary: "Read Curve Optimizer offsets from hosts' SMUs",
    route: ['GET', 'co'],
    input: fields({}),
    output: CurveReading,
  },
  'co.set': {
    access: 'change',
    summary: 'Set Curve Optimizer offsets until the next reboot',
    route: ['PUT', 'co'],
    input: fields({ cores: CoreChoice, offset: Offset, dryRun: z.boolean().default(false) }),
    /** After a dry run, `offsets` are those that the write would leave. */
    output: CurveReading.extend({ previous: Offsets, dryRun: z.boolean() }),
  },
} as const satisfies Record<string, Operation>;
