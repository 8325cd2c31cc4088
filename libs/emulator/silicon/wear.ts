import * as z from 'zod';
import { coresOf } from '../fleet/cpu-models.ts';
import type { Chip } from './chip.ts';

/** By core id: the steps by which age has made its limits shallower. */
export const Wear = z.record(z.string(), z.int());
export type Wear = z.infer<typeof Wear>;

export function withWear<Spec extends Chip>(spec: Spec, wear: Wear): Spec {
  const ids = coresOf(spec.model).map(({ core }) => core);
  const cores = spec.silicon.cores.map(({ light, heavy, transient }, index) => {
    const steps = wear[ids[index] ?? -1] ?? 0;
    return { light: light + steps, heavy: heavy + steps, transient: transient + steps };
  });
  return { ...spec, silicon: { ...spec.silicon, cores } };
}
