import type { OffsetRange } from '#libs/contracts';
import { type CpuIdentity, isAmd } from '../machine/cpuinfo.ts';

export type CommandName = 'setCoreOffset' | 'getCoreOffset';

export interface Mailbox {
  readonly file: 'rsmu_cmd' | 'mp1_smu_cmd';
  /** The SMN address of the true status, which the driver hides. */
  readonly responseRegister: number;
}

/** The allow-list. One generation's getter is another's setter, so nothing outside it is ever sent. */
export type Commands = Readonly<Partial<Record<CommandName, { readonly mailbox: Mailbox; readonly id: number }>>>;

/** SMN addresses. */
export interface Fuses {
  readonly ccds: number;
  readonly coresOfFirstCcd: number;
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
  readonly curve?: { readonly range: OffsetRange; readonly fuses: Fuses };
}

export const DESKTOP_RSMU: Mailbox = { file: 'rsmu_cmd', responseRegister: 0x03b10570 };
const DESKTOP_MP1: Mailbox = { file: 'mp1_smu_cmd', responseRegister: 0x03b1057c };

const ZEN_3: Commands = {
  setCoreOffset: { mailbox: DESKTOP_MP1, id: 0x35 },
  getCoreOffset: { mailbox: DESKTOP_MP1, id: 0x48 },
};
const ZEN_4_AND_5: Commands = {
  setCoreOffset: { mailbox: DESKTOP_RSMU, id: 0x06 },
  getCoreOffset: { mailbox: DESKTOP_RSMU, id: 0xd5 },
};

const RYZEN = /^(?!.*(Threadripper|\dHX)).*Ryzen/i;
const MOBILE_HX = /Ryzen.*\dHX/i;
const THREADRIPPER = /Threadripper/i;
const EPYC = /EPYC/i;
/** For a model that only one kind of part has. */
const ANY = /(?:)/;

const GENERATIONS: readonly Generation[] = [
  {
    name: 'Vermeer',
    family: 0x19,
    models: [0x20, 0x21],
    brand: RYZEN,
    codename: 12,
    commands: ZEN_3,
    curve: { range: { min: -30, max: 30 }, fuses: { ccds: 0x5d218, coresOfFirstCcd: 0x30081d98 } },
  },
  {
    name: 'Raphael',
    family: 0x19,
    models: [0x61],
    brand: RYZEN,
    codename: 20,
    commands: ZEN_4_AND_5,
    curve: { range: { min: -50, max: 30 }, fuses: { ccds: 0x5d3bc, coresOfFirstCcd: 0x30081cd0 } },
  },
  {
    name: 'Granite Ridge',
    family: 0x1a,
    models: [0x44],
    brand: RYZEN,
    codename: 23,
    commands: ZEN_4_AND_5,
    curve: { range: { min: -50, max: 10 }, fuses: { ccds: 0x5d3bc, coresOfFirstCcd: 0x304a03dc } },
  },
  // Recognised, and sent no command.
  { name: 'Summit Ridge', family: 0x17, models: [0x01], brand: RYZEN, codename: 9 },
  { name: 'Whitehaven', family: 0x17, models: [0x01], brand: THREADRIPPER, codename: 5 },
  { name: 'Pinnacle Ridge', family: 0x17, models: [0x08], brand: RYZEN, codename: 10 },
  { name: 'Colfax', family: 0x17, models: [0x08], brand: THREADRIPPER, codename: 1 },
  { name: 'Matisse', family: 0x17, models: [0x71], brand: ANY, codename: 4 },
  { name: 'Castle Peak', family: 0x17, models: [0x31], brand: THREADRIPPER, codename: 6 },
  { name: 'Chagall', family: 0x19, models: [0x08], brand: THREADRIPPER, codename: 19 },
  { name: 'Cezanne', family: 0x19, models: [0x50], brand: ANY, codename: 14 },
  { name: 'Rembrandt', family: 0x19, models: [0x40, 0x44], brand: ANY, codename: 11 },
  { name: 'Dragon Range', family: 0x19, models: [0x61], brand: MOBILE_HX, codename: 20 },
  { name: 'EPYC 4004', family: 0x19, models: [0x61], brand: EPYC, codename: 20 },
  { name: 'Phoenix', family: 0x19, models: [0x74], brand: ANY, codename: 21 },
  { name: 'Hawk Point', family: 0x19, models: [0x75], brand: ANY, codename: 24 },
  { name: 'Storm Peak', family: 0x19, models: [0x18], brand: THREADRIPPER, codename: 25 },
  { name: 'Fire Range', family: 0x1a, models: [0x44], brand: MOBILE_HX, codename: 23 },
  { name: 'EPYC 4005', family: 0x1a, models: [0x44], brand: EPYC, codename: 23 },
  { name: 'Strix Point', family: 0x1a, models: [0x20, 0x24], brand: ANY, codename: 22 },
  { name: 'Krackan Point', family: 0x1a, models: [0x60], brand: ANY, codename: 22 },
  { name: 'Strix Halo', family: 0x1a, models: [0x70], brand: ANY, codename: 26 },
  { name: 'Shimada Peak', family: 0x1a, models: [0x08], brand: THREADRIPPER, codename: null },
];

export const TUNABLE_GENERATIONS = GENERATIONS.filter((row) => row.curve !== undefined).map((row) => row.name);

/** An exact match or none: a neighbouring model is a different chip. */
export function detectGeneration(cpu: CpuIdentity): Generation | null {
  const matches = (row: Generation): boolean =>
    row.family === cpu.family && row.models.some((model) => model === cpu.model) && row.brand.test(cpu.brand);
  return (isAmd(cpu) && GENERATIONS.find(matches)) || null;
}
