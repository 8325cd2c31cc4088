import * as z from 'zod';
import { BackendName } from '../machine.ts';
import { fields, integerBetween, numberBetween } from '../validation.ts';
import { CoreChoice, type Operation } from './operation.ts';

/** No config can raise these bounds. The agent's config sets the ceilings within them. */
export const OcFrequencyMhz = integerBetween(1000, 6500);
export const CoreVolts = numberBetween(0.7, 1.45);
export const SocVolts = numberBetween(0.8, 1.2);

/** What is left out stays as it is. */
export const OcChange = fields({
  frequencyMhz: OcFrequencyMhz.optional().describe('a fixed clock, in MHz'),
  cores: CoreChoice.optional().describe('the cores that get this clock, such as 0-3; all if left out'),
  coreVolts: CoreVolts.optional().describe("the cores' voltage at idle, in volts"),
  socVolts: SocVolts.optional().describe('the SoC voltage, in volts'),
});
export type OcChange = z.infer<typeof OcChange>;

export const VdroopSweep = fields({
  coreVolts: CoreVolts.describe('the voltage to hold throughout, in volts'),
  fromMhz: OcFrequencyMhz.describe('the first clock, in MHz'),
  toMhz: OcFrequencyMhz.describe('the last clock, in MHz; it must be stable at this voltage'),
  steps: integerBetween(2, 8).default(6).describe('how many clocks to measure'),
  loadSeconds: integerBetween(5, 20).default(10).describe('time under load at each clock'),
  backend: BackendName.optional().describe("the stress tool; the host's first if left out"),
});
export type VdroopSweep = z.infer<typeof VdroopSweep>;

const dryRun = z.boolean().default(false);

/** As the PM table measures them. After a dry run, as they would be set. */
const OcResult = z.object({
  ocMode: z.boolean(),
  frequencyMhz: z.object({ min: z.number(), max: z.number() }).nullable(),
  coreVolts: z.number().nullable(),
  socVolts: z.number().nullable(),
  dryRun: z.boolean(),
});

export const OVERCLOCK_OPERATIONS = {
  'oc.set': {
    access: 'change',
    summary: 'Fix clocks and voltages by hand, until the next reboot',
    route: ['PUT', 'oc'],
    input: fields({ ...OcChange.shape, dryRun }),
    output: OcResult,
  },
  'oc.off': {
    access: 'change',
    summary: 'Leave manual OC mode',
    route: ['POST', 'oc/off'],
    input: fields({ dryRun }),
    output: OcResult,
  },
  'oc.vdroop': {
    access: 'change',
    summary: 'Measure how far the core voltage droops under load, over a sweep of clocks',
    route: ['POST', 'oc/vdroop'],
    timeLimitSeconds: 260,
    input: fields({ ...VdroopSweep.shape, dryRun }),
    output: z.object({
      coreVolts: z.number(),
      backend: BackendName,
      frequenciesMhz: z.array(z.int()),
      points: z.array(
        z.object({ frequencyMhz: z.int(), idleVolts: z.number(), loadedVolts: z.number(), droopVolts: z.number() }),
      ),
      /** Droop against clock, by least squares. Null after a dry run. `rSquared` is null for a droop that never varied. */
      fit: z
        .object({ interceptVolts: z.number(), voltsPerGhz: z.number(), rSquared: z.number().nullable() })
        .nullable(),
      dryRun: z.boolean(),
    }),
  },
} as const satisfies Record<string, Operation>;
