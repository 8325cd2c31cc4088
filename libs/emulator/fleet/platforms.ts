import * as z from 'zod';
import { fields, integerBetween } from '#libs/contracts';

/** Cores that are alike, on one die. */
const Cluster = fields({
  package: z.int().default(0),
  die: z.int().default(0),
  kind: z.enum(['core', 'atom']).optional(),
  cores: integerBetween(1, 8),
  threads: integerBetween(1, 2),
  baseMhz: z.int(),
  boostMhz: z.int(),
});
export type Cluster = z.infer<typeof Cluster>;

const IdleState = fields({ name: z.string(), desc: z.string(), latencyUs: z.int(), residencyUs: z.int() });
export type IdleState = z.infer<typeof IdleState>;

/** A processor that is no Ryzen, with the board around it. */
export const Platform = fields({
  brand: z.string(),
  vendor: z.enum(['intel', 'nvidia']),
  cpuid: fields({ family: z.int(), model: z.int() }).default({ family: 0, model: 0 }),
  stepping: z.int().default(0),
  microcode: z.string().default(''),
  board: z.string(),
  avx512: z.boolean(),
  l3Mib: z.int(),
  minMhz: z.int(),
  /** Whether a core's threads have neighbouring numbers, or all first threads come first. */
  threadOrder: z.enum(['together', 'apart']),
  clusters: z.tuple([Cluster], Cluster),
  idleStates: z.array(IdleState),
  packageCstateLimit: fields({ code: z.int(), locked: z.boolean() }).optional(),
  uncore: fields({
    minMhz: z.int(),
    maxMhz: z.int(),
    tpmi: fields({ ioDies: z.int(), ioMaxMhz: z.int() }).optional(),
  }).optional(),
  rapl: fields({ longTermWatts: z.int(), shortTermWatts: z.int(), subzone: z.enum(['dram', 'core']) }).optional(),
  socketCapWatts: fields({ min: z.int(), max: z.int() }).optional(),
  gpu: fields({ minWatts: z.int(), maxWatts: z.int(), moduleMinWatts: z.int(), moduleMaxWatts: z.int() }).optional(),
  tripCelsius: fields({ passive: z.int(), critical: z.int() }),
});
export type Platform = z.infer<typeof Platform>;

export const PlatformCatalogue = fields({ version: z.literal(1), models: z.record(z.string(), Platform) });

export function packagesOf({ clusters }: Platform): number[] {
  return [...new Set(clusters.map((cluster) => cluster.package))];
}
