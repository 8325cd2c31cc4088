import * as z from 'zod';
import { Core, CoreId, Offset, OffsetRange, Offsets } from '../machine.ts';
import { fields } from '../validation.ts';
import { CoreChoice, type Operation } from './operation.ts';

/** Where no core has a slot, there is no core map, and the cores can only be set all alike. */
const CurveReading = z.object({ offsets: Offsets, range: OffsetRange, cpu: z.string(), cores: z.array(Core) });

/** After a dry run, `offsets` are those that the write would leave. */
const CurveWritten = CurveReading.extend({ previous: Offsets, dryRun: z.boolean() });

/** Offsets, with what tells the chip that they are for. */
export const SavedCurve = fields({
  cpu: z.string().trim(),
  offsets: Offsets,
  cores: z.array(fields({ core: CoreId, ccd: z.int(), slot: z.int().nullable() })).max(1024),
});

export const ResetTarget = z
  .enum(['baseline', 'zero'])
  .default('baseline')
  .describe('what the BIOS set, or 0 whatever it set');

const dryRun = z.boolean().default(false);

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
    input: fields({
      cores: CoreChoice.optional(),
      offset: Offset.optional(),
      offsets: Offsets.optional(),
      dryRun,
    }).refine(
      ({ cores, offset, offsets }) =>
        offsets === undefined
          ? cores !== undefined && offset !== undefined
          : cores === undefined && offset === undefined && Object.keys(offsets).length > 0,
      { error: 'must have either cores with one offset, or offsets by core' },
    ),
    output: CurveWritten,
  },
  'co.reset': {
    access: 'change',
    summary: "Put every core's offset back to the BIOS value, or to 0",
    route: ['POST', 'co/reset'],
    input: fields({ to: ResetTarget, dryRun }),
    output: CurveWritten,
  },
  'co.restore': {
    access: 'change',
    summary: 'Set saved offsets, on the same CPU and core layout only',
    route: ['POST', 'co/restore'],
    input: fields({ ...SavedCurve.shape, dryRun }),
    output: CurveWritten,
  },
} as const satisfies Record<string, Operation>;
