import * as z from 'zod';
import type { HostSpec } from '../fleet/fleet.ts';

/** A BIOS that was flashed over the fleet file's. `shift` sums how far all flashes have moved the chip's limits. */
export const Flashed = z.object({ bios: z.string(), shift: z.int() });
export type Flashed = z.infer<typeof Flashed>;

export function withFlashed(spec: HostSpec, flashed: Flashed | null): HostSpec {
  if (flashed === null) return spec;
  const { bios, shift } = flashed;
  const { silicon } = spec;
  const cores = silicon.cores.map(({ light, heavy, transient }) => ({
    light: light + shift,
    heavy: heavy + shift,
    transient: transient + shift,
  }));
  return { ...spec, bios, silicon: { ...silicon, cores, dieLimits: silicon.dieLimits.map((limit) => limit + shift) } };
}
