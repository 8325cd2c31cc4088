import * as z from 'zod';
import { CoreId, Gap } from './machine.ts';

/** What an SMU may offer. The agent's config opts in to a feature by this name. */
export const SmuFeature = z.enum([
  'co-per-core',
  'co-all-cores',
  'power-limits',
  'scalar',
  'boost-read',
  'boost-write',
  'test-message',
  'parameters',
  'fastest-core',
  'oc-mode',
  'oc-per-core',
  'oc-voltage',
  'soc-voltage',
  'pm-table',
]);
export type SmuFeature = z.infer<typeof SmuFeature>;

/** AMD documents none of it, so a value is as good as the open tools that ship it. Only `agreed` needs no opt-in. */
export const Confidence = z.enum(['agreed', 'one-source', 'conflicting']);
export type Confidence = z.infer<typeof Confidence>;

export const SmuCapability = z.object({
  feature: SmuFeature,
  label: z.string(),
  /** Null where no safe way is known. */
  confidence: Confidence.nullable(),
  /** Null where this host can do it now. */
  gap: Gap.nullable(),
});
export type SmuCapability = z.infer<typeof SmuCapability>;

const reading = z.number().nullable();
const Limited = z.object({ limit: reading, value: reading });

/** What the table's layout does not tell is null. An uncalibrated table tells nothing but its version and size. */
export const PmReading = z.object({
  /** As in `0x380905`. */
  version: z.string(),
  sizeBytes: z.int(),
  calibrated: z.boolean(),
  /** As the SMU counts them, at a BCLK of 100 MHz. */
  clocks: z.object({ fclkMhz: reading, uclkMhz: reading, mclkMhz: reading }),
  voltages: z.object({
    coreVolts: reading,
    socVolts: reading,
    vddpVolts: reading,
    vddgIodVolts: reading,
    vddgCcdVolts: reading,
    miscVolts: reading,
  }),
  /** An APU has three power limits in place of PPT. */
  limits: z.object({
    pptWatts: Limited,
    tdcAmps: Limited,
    edcAmps: Limited,
    temperatureCelsius: Limited,
    stapmWatts: Limited,
    fastWatts: Limited,
    slowWatts: Limited,
  }),
  /** Empty unless it is known which slot each core has. */
  cores: z.array(
    z.object({
      core: CoreId,
      powerWatts: reading,
      volts: reading,
      temperatureCelsius: reading,
      frequencyMhz: reading,
      effectiveMhz: reading,
      c0Percent: reading,
      cc6Percent: reading,
    }),
  ),
  /** Why the table is uncalibrated, or some of it is left out. */
  gap: Gap.nullable(),
});
export type PmReading = z.infer<typeof PmReading>;
