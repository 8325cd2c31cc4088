import type { Confidence, OffsetRange } from '#libs/contracts';
import { type CpuIdentity, isAmd } from '../machine/cpuinfo.ts';
import { borrowed, CEZANNE, type Commands, PHOENIX, REMBRANDT, STRIX, ZEN_2, ZEN_3, ZEN_4_AND_5 } from './commands.ts';
import * as tables from './table-layouts.ts';
import type { VidScale } from './vid.ts';

/** SMN addresses. */
export interface Fuses {
  readonly ccds: number;
  readonly coresOfFirstCcd: number;
}

export interface Curve {
  readonly range: OffsetRange;
  readonly maxCcds: number;
  /** An APU is asked for a core's offset by the bare slot number. */
  readonly asksBySlot?: true;
}

export interface Generation {
  readonly name: string;
  readonly family: number;
  readonly models: readonly number[];
  /** Tells apart the parts that share a model. */
  readonly brand: RegExp;
  /** The driver's number for it; null where the driver does not bind. */
  readonly codename: number | null;
  readonly commands?: Commands;
  readonly whyNoCommands?: string;
  readonly curve?: Curve;
  /** Without fuses, only a part with all eight slots in use can be mapped. */
  readonly coreMap?: { readonly fuses: Fuses | null; readonly confidence: Confidence };
  readonly tables?: readonly tables.TableLayout[];
  readonly vid?: VidScale;
  /** Its per-core offsets are unconfirmed, and a host may prove them with `corefleet qualify`. */
  readonly provesOffsets?: true;
}

type Traits = Omit<Generation, 'name' | 'family' | 'models' | 'brand' | 'codename'>;

const ZEN_3_RANGE = { min: -30, max: 30 };
const ZEN_4_RANGE = { min: -50, max: 30 };

const ZEN_1: Traits = { whyNoCommands: 'tools disagree on its commands, and a wrong one can set 1.55 V' };
const MATISSE: Traits = { commands: ZEN_2, tables: tables.MATISSE_TABLES, vid: 'svi2' };
const VERMEER: Traits = {
  commands: ZEN_3,
  curve: { range: ZEN_3_RANGE, maxCcds: 2 },
  coreMap: { fuses: { ccds: 0x5d218, coresOfFirstCcd: 0x30081d98 }, confidence: 'agreed' },
  tables: tables.VERMEER_TABLES,
  vid: 'svi2',
};

/** These fuse addresses have one source, but every map is held against Linux's counts and the PM table. */
const am5Map = (coresOfFirstCcd: number, confidence: Confidence): Generation['coreMap'] => ({
  fuses: { ccds: 0x5d3bc, coresOfFirstCcd },
  confidence,
});
const raphael = (commands: Commands, mapConfidence: Confidence): Traits => ({
  commands,
  curve: { range: ZEN_4_RANGE, maxCcds: 2 },
  coreMap: am5Map(0x30081cd0, mapConfidence),
  tables: tables.RAPHAEL_TABLES,
  vid: 'svi3',
});
const graniteRidge = (commands: Commands): Traits => ({
  commands,
  curve: { range: { min: -50, max: 10 }, maxCcds: 2 },
  coreMap: am5Map(0x304a03dc, 'agreed'),
  tables: tables.GRANITE_RIDGE_TABLES,
  vid: 'svi3',
});

/** A positive offset could not be told from a refusal, which hands the slot's number back. */
const apu = (commands: Commands, min: number, known: Generation['tables'], vid: VidScale): Traits => ({
  commands,
  curve: { range: { min, max: 0 }, maxCcds: 1, asksBySlot: true },
  coreMap: { fuses: null, confidence: 'agreed' },
  tables: known,
  vid,
});

const CHAGALL: Traits = { commands: borrowed(ZEN_3), curve: { range: ZEN_3_RANGE, maxCcds: 8 } };
const STORM_PEAK: Traits = {
  commands: borrowed(ZEN_4_AND_5),
  curve: { range: ZEN_4_RANGE, maxCcds: 12 },
  tables: tables.STORM_PEAK_TABLES,
};

const RYZEN = /^(?!.*(Threadripper|\dHX)).*Ryzen/i;
const MOBILE_HX = /Ryzen.*\dHX/i;
const THREADRIPPER = /Threadripper/i;
const EPYC = /EPYC/i;
/** For a model that only one kind of part has. */
const ANY = /(?:)/;

type Row = [name: string, family: number, models: number[], brand: RegExp, codename: number | null, Traits];

const ROWS: readonly Row[] = [
  ['Summit Ridge', 0x17, [0x01], RYZEN, 9, ZEN_1],
  ['Whitehaven', 0x17, [0x01], THREADRIPPER, 5, ZEN_1],
  ['Pinnacle Ridge', 0x17, [0x08], RYZEN, 10, ZEN_1],
  ['Colfax', 0x17, [0x08], THREADRIPPER, 1, ZEN_1],
  ['Matisse', 0x17, [0x71], ANY, 4, MATISSE],
  ['Castle Peak', 0x17, [0x31], THREADRIPPER, 6, { commands: borrowed(ZEN_2) }],
  ['Vermeer', 0x19, [0x20, 0x21], RYZEN, 12, VERMEER],
  ['Chagall', 0x19, [0x08], THREADRIPPER, 19, CHAGALL],
  ['Cezanne', 0x19, [0x50], ANY, 14, apu(CEZANNE, -30, tables.CEZANNE_TABLES, 'svi2')],
  ['Rembrandt', 0x19, [0x40, 0x44], ANY, 11, apu(REMBRANDT, -30, tables.REMBRANDT_TABLES, 'svi3')],
  ['Raphael', 0x19, [0x61], RYZEN, 20, raphael(ZEN_4_AND_5, 'agreed')],
  ['Dragon Range', 0x19, [0x61], MOBILE_HX, 20, raphael(ZEN_4_AND_5, 'one-source')],
  ['EPYC 4004', 0x19, [0x61], EPYC, 20, { ...raphael(borrowed(ZEN_4_AND_5), 'one-source'), provesOffsets: true }],
  ['Phoenix', 0x19, [0x74], ANY, 21, apu(PHOENIX, -50, tables.PHOENIX_TABLES, 'svi3')],
  ['Hawk Point', 0x19, [0x75], ANY, 24, apu(PHOENIX, -50, tables.PHOENIX_TABLES, 'svi3')],
  ['Storm Peak', 0x19, [0x18], THREADRIPPER, 25, STORM_PEAK],
  ['Granite Ridge', 0x1a, [0x44], RYZEN, 23, graniteRidge(ZEN_4_AND_5)],
  ['Fire Range', 0x1a, [0x44], MOBILE_HX, 23, graniteRidge(borrowed(ZEN_4_AND_5))],
  ['EPYC 4005', 0x1a, [0x44], EPYC, 23, { ...graniteRidge(borrowed(ZEN_4_AND_5)), provesOffsets: true }],
  ['Strix Point', 0x1a, [0x20, 0x24], ANY, 22, { commands: STRIX }],
  ['Strix Halo', 0x1a, [0x70], ANY, 26, { commands: STRIX }],
  ['Krackan Point', 0x1a, [0x60], ANY, 22, { whyNoCommands: 'its commands are not known' }],
  ['Shimada Peak', 0x1a, [0x08], THREADRIPPER, null, { whyNoCommands: 'the ryzen_smu driver does not bind to it' }],
];

export const GENERATIONS: readonly Generation[] = ROWS.map(([name, family, models, brand, codename, traits]) => ({
  name,
  family,
  models,
  brand,
  codename,
  ...traits,
}));

/** An exact match or none: a neighbouring model is a different chip. */
export function detectGeneration(cpu: CpuIdentity): Generation | null {
  const matches = (row: Generation): boolean =>
    row.family === cpu.family && row.models.some((model) => model === cpu.model) && row.brand.test(cpu.brand);
  return (isAmd(cpu) && GENERATIONS.find(matches)) || null;
}
