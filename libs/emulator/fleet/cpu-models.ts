import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { parse } from 'yaml';
import * as z from 'zod';
import { type Core, fields, integerBetween, OffsetRange } from '#libs/contracts';
import { emulDataPath } from './emul-data.ts';
import { type Cluster, type Platform, PlatformCatalogue } from './platforms.ts';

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
  meanEdge: z.number(),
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

type Ryzen = z.infer<typeof Part> & z.infer<typeof Generation>;
export type Clocks = Ryzen['clocks'];

/** A Ryzen has a `generation`, and any other a `platform`, each of whose clusters stands here as a die. */
export type CpuModel = Readonly<
  Omit<Ryzen, 'generation'> & { name: string; generation: GenerationName | null; platform: Platform | null }
>;

/** With no SMU, its offsets stay at 0, where nothing fails. */
function modelOf(name: string, platform: Platform): CpuModel {
  const { brand, cpuid, stepping, microcode, board, avx512, l3Mib, clusters, tripCelsius } = platform;
  return {
    ...{ name, platform, brand, cpuid, stepping, microcode, board, avx512, l3Mib },
    generation: null,
    smuFirmware: '',
    offsetRange: { min: 0, max: 0 },
    meanLimit: 0,
    meanEdge: -40,
    memory: 'DDR5',
    clocks: { baseMhz: clusters[0].baseMhz, boostMhz: clusters[0].boostMhz },
    limits: { tdcAmps: 0, edcAmps: 0, temperatureCelsius: tripCelsius.passive },
    dies: clusters.map(({ cores }) => ({ liveSlots: [...Array(cores).keys()], vcache: false })),
  };
}

let models: readonly CpuModel[] | undefined;

export function cpuModels(): readonly CpuModel[] {
  if (models) return models;
  const read = (name: string): unknown => parse(readFileSync(emulDataPath(name), 'utf8'));
  const catalogue = Catalogue.parse(read('cpus.yaml'));
  const ryzens = Object.entries(catalogue.models).map(([name, part]) => ({
    name,
    ...catalogue.generations[part.generation],
    ...part,
    platform: null,
  }));
  const others = Object.entries(PlatformCatalogue.parse(read('platforms.yaml')).models);
  models = [...ryzens, ...others.map(([name, platform]) => modelOf(name, platform))];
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
  let nextCpu = 0;
  return places.map((place, index) => {
    const { package: packageId = 0, threads = THREADS_PER_CORE } = clusterOf(model, place) ?? {};
    const isTogether = model.platform?.threadOrder === 'together';
    const cpus = Array.from({ length: threads }, (_, thread) =>
      isTogether ? nextCpu++ : index + thread * places.length,
    );
    return { ...place, package: packageId, cpus };
  });
}

/** A Ryzen has none. */
export function clusterOf({ platform }: CpuModel, { ccd }: Pick<Core, 'ccd'>): Cluster | undefined {
  return platform?.clusters[ccd];
}

export function clocksOf(model: CpuModel, core: Core): Clocks {
  return clusterOf(model, core) ?? model.clocks;
}

/** Under load, a die with V-Cache runs this much slower than the plain die beside it. */
export function slowerMhzOf({ dies }: CpuModel, { vcache }: Core): number {
  return vcache && dies.length > 1 ? 450 : 0;
}

export function generationOf({ name, generation }: CpuModel): GenerationName {
  assert(generation, `a ${name} has no SMU`);
  return generation;
}

export function offsetRangeOf(model: CpuModel): OffsetRange {
  return { ...model.offsetRange };
}
