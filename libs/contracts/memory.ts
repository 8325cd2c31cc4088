import * as z from 'zod';
import { Gap } from './machine.ts';

const reading = z.number().nullable();
const text = z.string().nullable();

/** A filled slot, as the firmware describes it. */
export const Dimm = z.object({
  /** Unique only together with `bank`. */
  locator: text,
  bank: text,
  sizeMib: reading,
  type: text,
  manufacturer: text,
  partNumber: text,
  ranks: z.int().nullable(),
  /** The module's base rating, in megatransfers a second. */
  ratedMts: reading,
  runningMts: reading,
  /** What the firmware's table says, which is often the default and not what the module gets. */
  configuredVolts: reading,
});
export type Dimm = z.infer<typeof Dimm>;

/** What a module is rated for, not what it runs at. */
export const SpdProfile = z.object({
  kind: z.enum(['JEDEC', 'EXPO', 'XMP']),
  /** Counted from 1 within its kind. */
  number: z.int(),
  rateMts: z.int(),
  cyclePs: z.int(),
  clocks: z.object({ cl: z.int(), rcd: z.int(), rp: z.int(), ras: z.int(), rc: z.int(), wr: z.int() }),
  refreshNs: z.object({ rfc1: z.int(), rfc2: z.int(), rfcSb: z.int() }),
  vddVolts: reading,
  vddqVolts: reading,
  vppVolts: reading,
});
export type SpdProfile = z.infer<typeof SpdProfile>;

/** A DDR5 module, as its own SPD hub describes it. Nothing says which slot an address belongs to. */
export const MemoryModule = z.object({
  /** I2C bus and address, such as 1-0051. */
  address: z.string(),
  temperatureCelsius: reading,
  manufacturer: text,
  partNumber: text,
  profiles: z.array(SpdProfile),
});
export type MemoryModule = z.infer<typeof MemoryModule>;

export const MemoryController = z.object({
  fclkMhz: reading,
  uclkMhz: reading,
  mclkMhz: reading,
  /** UCLK to MCLK. */
  ratio: z.enum(['1:1', '1:2']).nullable(),
});
export type MemoryController = z.infer<typeof MemoryController>;

/** It has no field for a serial number, on purpose. */
export const MemoryReport = z.object({
  /** What the kernel can use. */
  totalMib: reading,
  /** Filled or not. */
  slots: z.int().nullable(),
  errorCorrection: text,
  agesa: text,
  dimms: z.array(Dimm),
  modules: z.array(MemoryModule),
  controller: MemoryController.nullable(),
  gaps: z.array(Gap),
});
export type MemoryReport = z.infer<typeof MemoryReport>;
