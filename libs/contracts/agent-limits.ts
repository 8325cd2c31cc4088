import * as z from 'zod';
import { USUAL_LIMIT_CELSIUS } from './heat.ts';
import { Offset } from './machine.ts';
import { CoreVolts, OcFrequencyMhz, SocVolts } from './operations/overclock.ts';
import { SmuFeature } from './smu.ts';
import { TemperatureLimitCelsius } from './trial.ts';
import { fields, integerBetween, numberBetween } from './validation.ts';

/** The host owner's bounds. No order can widen them. */
export const AgentLimits = fields({
  minOffset: Offset.default(-60),
  maxOffset: Offset.default(60),
  temperatureCelsius: TemperatureLimitCelsius.optional(),
  /** A load may take the CPU to its own limit, whatever `temperatureCelsius` is. The default where that is not given. */
  useCpuTemperatureLimit: z.boolean().optional(),
  maxPowerWatts: integerBetween(10, 1000).default(300),
  maxTdcAmps: integerBetween(10, 1000).default(220),
  maxEdcAmps: integerBetween(10, 1000).default(280),
  maxScalar: numberBetween(1, 10).default(10),
  maxBoostMhz: OcFrequencyMhz.default(6000),
  /** Features that are used although their commands have one source, or sources that disagree. */
  unconfirmed: z.array(SmuFeature).default([]),
  /** Manual overclocking is off without it. Its ceilings have no defaults: what is safe depends on chip and cooler. */
  overclocking: fields({
    maxFrequencyMhz: OcFrequencyMhz,
    maxCoreVolts: CoreVolts,
    maxSocVolts: SocVolts.optional(),
  }).optional(),
})
  .refine((limits) => limits.minOffset <= limits.maxOffset, {
    path: ['minOffset'],
    error: 'must not exceed maxOffset',
  })
  .transform(({ temperatureCelsius, useCpuTemperatureLimit, ...limits }) => ({
    ...limits,
    temperatureCelsius: temperatureCelsius ?? USUAL_LIMIT_CELSIUS,
    useCpuTemperatureLimit: useCpuTemperatureLimit ?? temperatureCelsius === undefined,
  }));
export type AgentLimits = z.output<typeof AgentLimits>;
