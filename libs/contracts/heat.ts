import type * as z from 'zod';
import type { Context } from './machine.ts';
import { MAX_TEMPERATURE_CELSIUS, TemperatureLimitCelsius } from './trial.ts';

/** The thermal limit of most Ryzens, and every default. In stored runs and orders it cannot be told from a choice. */
export const USUAL_LIMIT_CELSIUS = 95;
/** A CPU that holds itself at its limit reads half a degree over it, and more for a moment as a load sets in. */
const OVERSHOOT_CELSIUS = 3;

/**
 * The reading above which a load is stopped. A chosen limit under the CPU's own holds to the degree. Any other, and
 * none, leaves the CPU room to regulate: a reading beyond that room means that it no longer does.
 */
export function stopAboveCelsius({ pboLimits }: Pick<Context, 'pboLimits'>, chosenCelsius?: number): number {
  const limitCelsius = chosenCelsius ?? USUAL_LIMIT_CELSIUS;
  // In OC mode the CPU does not regulate.
  if (pboLimits?.ocMode) return limitCelsius;
  const read = TemperatureLimitCelsius.safeParse(Math.round(pboLimits?.temperatureCelsius ?? Number.NaN));
  const ownCelsius = read.data ?? USUAL_LIMIT_CELSIUS;
  if (chosenCelsius !== undefined && chosenCelsius < ownCelsius) return chosenCelsius;
  return Math.min(MAX_TEMPERATURE_CELSIUS, Math.max(limitCelsius, ownCelsius + OVERSHOOT_CELSIUS));
}

/** The option of every command that runs loads. `effect` says what happens over the limit. */
export function temperatureLimitOption(effect: string): z.ZodDefault<typeof TemperatureLimitCelsius> {
  return TemperatureLimitCelsius.default(USUAL_LIMIT_CELSIUS).describe(
    `${effect}; the default lets a CPU sit at its own limit`,
  );
}
