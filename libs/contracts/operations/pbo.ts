import * as z from 'zod';
import { Gap } from '../machine.ts';
import { TemperatureLimitCelsius } from '../trial.ts';
import { fields, integerBetween, numberBetween } from '../validation.ts';
import type { Operation } from './operation.ts';

const amount = integerBetween(10, 1000);

/** What is left out stays as it is. The agent's config sets lower ceilings. */
export const PboChange = fields({
  pptWatts: amount.optional().describe('package power limit, in watts'),
  tdcAmps: amount.optional().describe('sustained current limit, in amperes'),
  edcAmps: amount.optional().describe('peak current limit, in amperes'),
  temperatureCelsius: TemperatureLimitCelsius.optional().describe('the temperature at which the CPU throttles'),
  scalar: numberBetween(1, 10).optional().describe('how much more voltage the CPU may take to boost'),
  boostMhz: integerBetween(1000, 6500).optional().describe('highest boost clock, in MHz'),
  stapmWatts: amount.optional().describe("an APU's sustained power limit, in watts"),
  fastWatts: amount.optional().describe("an APU's peak power limit, in watts"),
  slowWatts: amount.optional().describe("an APU's average power limit, in watts"),
});
export type PboChange = z.infer<typeof PboChange>;
export type PboSetting = keyof PboChange;
export const PBO_SETTINGS = PboChange.keyof().options;

/** Null is what this host does not have, or cannot read. */
export const PboSettings = z.record(PboChange.keyof(), z.number().nullable());
export type PboSettings = z.infer<typeof PboSettings>;

const PboReading = z.object({
  limits: PboSettings,
  /** Manual overclocking, in which the limits do not apply and the scalar cannot be read. */
  ocMode: z.boolean().nullable(),
  /** The highest value that the agent takes. Null for a setting that cannot be written here. */
  ceilings: PboSettings,
  /** Why a setting cannot be read or written. */
  gaps: z.array(Gap),
});

export const PBO_OPERATIONS = {
  'pbo.get': {
    access: 'read',
    summary: 'Read Precision Boost Overdrive limits',
    route: ['GET', 'pbo'],
    input: fields({}),
    output: PboReading,
  },
  'pbo.set': {
    access: 'change',
    summary: 'Set Precision Boost Overdrive limits until the next reboot',
    route: ['PUT', 'pbo'],
    input: fields({ ...PboChange.shape, dryRun: z.boolean().default(false) }),
    /** After a dry run, `limits` are those that the write would leave. */
    output: PboReading.extend({ previous: PboSettings, dryRun: z.boolean() }),
  },
} as const satisfies Record<string, Operation>;
