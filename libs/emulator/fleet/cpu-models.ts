import { readFileSync } from 'node:fs';
import { parse } from 'yaml';
import * as z from 'zod';
import { type Core, fields, integerBetween, OffsetRange } from '#libs/contracts';
import { emulDataPath } from './emul-data.ts';

export const SLOTS_PER_DIE = 8;
export const THREADS_PER_CORE = 2;

const GenerationName = z.enum([
  'pinnacle-ridge',
  'matisse',
  'vermeer',
  'chagall',
  'cezanne',
  'raphael',
  'hawk-point',
  'granite-ridge',
]);
export type GenerationName = z.infer<typeof GenerationName>;

const Generation = fields({
  cpuid: fields({ family: z.int(), model: z.int() }),
  offsetRange: OffsetRange,
  meanLimit: z.number(),
  avx512: z.boolean(),
  l3Mib: z.int().default(32),
  microcode: z.string(),
  smuFirmware: z.string(),
  board: z.string(),
  memory: z.enum(['DDR4', 'DDR5']),
});

const Die = fields({
  liveSlots: z.array(integerBetween(0, SLOTS_PER_DIE - 1)).default([0, 1, 2, 3, 4, 5, 6, 7]),
  vcache: z.boolean().default(false),
});

/** An APU has the last three in place of PPT. */
export const PowerLimits = fields({
  tdcAmps: z.number(),
  edcAmps: z.number(),
  temperatureCelsius: z.number(),
  pptWatts: z.number().optional(),
  stapmWatts: z.number().optional(),
  fastWatts: z.number().optional(),
  slowWatts: z.number().optional(),
});

const Part = fields({
  brand: z.string(),
  generation: GenerationName,
  stepping: z.int(),
  clocks: fields({ baseMhz: z.int(), boostMhz: z.int() }),
  limits: PowerLimits,
  dies: z.array(Die).min(1).max(2),
});

const Catalogue = fields({
  version: z.literal(1),
  generations: z.record(GenerationName, Generation),
  models: z.record(z.string(), Part),
});

export type CpuModel = Readonly<{ name: string } & z.infer<typeof Part> & z.infer<typeof Generation>>;

let models: readonly CpuModel[] | undefined;

export function cpuModels(): readonly CpuModel[] {
  if (models) return models;
  const catalogue = Catalogue.parse(parse(readFileSync(emulDataPath('cpus.yaml'), 'utf8')));
  models = Object.entries(catalogue.models).map(([name, part]) => ({
    name,
    ...catalogue.generations[part.generation],
    ...part,
  }));
  return models;
}

export function findCpuModel(name: string): CpuModel | undefined {
  return cpuModels().find((model) => model.name.toLowerCase() === name.trim().toLowerCase());
}

/** Firmware packs a die's live cores together, so core ids show where a die ends but not which slots are dead. */
export function coresOf(model: CpuModel): Core[] {
  const places = model.dies.flatMap(({ liveSlots, vcache }, ccd) =>
    liveSlots.map((slot, position) => ({ core: ccd * SLOTS_PER_DIE + position, package: 0, ccd, vcache, slot })),
  );
  return places.map((place, index) => ({ ...place, cpus: [index, index + places.length] }));
}

export function offsetRangeOf(model: CpuModel): OffsetRange {
  return { ...model.offsetRange };
}
