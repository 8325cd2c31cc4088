import * as z from 'zod';
import { CoreId, fields, integerBetween, numberBetween, Offset } from '#libs/contracts';
import { SmuOperation } from './smu-operations.ts';

/** Ways in which an emulated host differs from a healthy one with the stock driver. */
export const Faults = fields({
  /** A mended driver: the command file shows the SMU's real answer. */
  honestStatus: z.boolean().default(false),
  refuseSetCo: z.boolean().default(false),
  /** This many CO writes work, and the rest are refused. */
  refuseSetCoAfterWrites: integerBetween(0, 1_000_000).nullable().default(null),
  /** The board stores offsets and reads them back, but the cores keep their BIOS values. */
  inertOffsets: z.boolean().default(false),
  /** Each of these two cores gets the other's offset. Both read back as they were written. */
  swappedCores: z
    .tuple([CoreId, CoreId], { error: 'must be two core ids, such as [2, 5]' })
    .refine(([a, b]) => a !== b, { error: 'must be two different cores' })
    .nullable()
    .default(null),
  refuseSmu: z.array(SmuOperation).default([]),
  /** The firmware silently holds TDC and EDC to what the motherboard can supply. */
  boardLimitAmps: integerBetween(10, 1000).nullable().default(null),
  unknownPmTable: z.boolean().default(false),
  failSmnReads: z.boolean().default(false),
  missingDriver: z.boolean().default(false),
  /** Power settings whose paths end like this fail with EIO, or take a write and do nothing. */
  refuseWrites: z.array(z.string().min(1)).default([]),
  ignoreWrites: z.array(z.string().min(1)).default([]),
  /** /proc/stat shows this many CPUs as kept busy by other programs. */
  busyCpus: integerBetween(0, 8192).default(0),
  /** Corrected errors reach the kernel's log this late, as they do where it polls for them. */
  machineCheckDelaySeconds: integerBetween(0, 3600).default(0),
  /** The CPU warms twice as much, so that a load on all cores takes it to its thermal limit. */
  smallCooler: z.boolean().default(false),
  /** A loaded core delivers this much less than the clock that it asks for. */
  stretchPercent: numberBetween(0, 50).default(0),
  /** Only cores at this offset or a deeper one stretch. */
  stretchFromOffset: Offset.nullable().default(null),
});
export type Faults = z.infer<typeof Faults>;
