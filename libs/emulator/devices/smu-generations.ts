import type { GenerationName } from '../fleet/cpu-models.ts';
import type { SmuOperation } from '../fleet/smu-operations.ts';
import type { SmuCommand } from '../machine/smu-record.ts';
import type { SmuSettings } from '../machine/state.ts';

// These tables are kept apart from the driver's on purpose: a slip in one shows up against the other.

export type Mailbox = SmuCommand['mailbox'];
export type Limit = keyof SmuSettings['limits'];
type Rail = 'core' | 'soc' | 'vddp' | 'vddgIod' | 'vddgCcd' | 'misc';

/** Positions are float indices. Each per-core array starts at its index and has eight places a die. */
export interface PmTableLayout {
  readonly version: number;
  readonly sizeBytes: number;
  /** The value under a limit follows it. */
  readonly limits: Readonly<Partial<Record<Limit, number>>>;
  readonly values: Readonly<Partial<Record<'fclk' | 'uclk' | 'mclk' | Rail, number>>>;
  readonly cores?: readonly [
    watts: number,
    volts: number,
    celsius: number,
    ghz: number,
    effectiveGhz: number,
    c0: number,
    cc6: number,
  ];
}

export interface SmuGeneration {
  readonly codename: number;
  readonly commands: Readonly<Record<Mailbox, Partial<Record<SmuOperation, number>>>>;
  readonly responseRegisters: Readonly<Record<Mailbox, number>>;
  readonly fuses?: { readonly dies: number; readonly cores: number };
  /** For one die, then for two. */
  readonly tables: readonly PmTableLayout[];
  readonly voltsOfVid: (vid: number) => number;
  /** It is asked for an offset by the bare slot number. */
  readonly isApu?: true;
}

const svi2 = (vid: number): number => (1550 - 6.25 * vid) / 1000;
const svi3 = (vid: number): number => (245 + 5 * vid) / 1000;

const EVERYWHERE = { test: 0x01, version: 0x02 };
const DESKTOP_RESPONSES = { rsmu: 0x03b1_0570, mp1: 0x03b1_057c, hsmp: 0x03b1_0980 };

const ZEN2_RSMU = {
  ...EVERYWHERE,
  setSocVid: 0x14,
  pptWatts: 0x53,
  tdcAmps: 0x54,
  edcAmps: 0x55,
  temperatureCelsius: 0x56,
  setScalar: 0x58,
  getFastestCore: 0x59,
  enableOc: 0x5a,
  disableOc: 0x5b,
  setAllMhz: 0x5c,
  setCoreMhz: 0x5d,
  setVid: 0x61,
  getScalar: 0x6c,
  getBoost: 0x6e,
  getParameters: 0x6f,
};

const ZEN3 = {
  commands: {
    hsmp: {},
    mp1: { ...EVERYWHERE, setCo: 0x35, setAllCo: 0x36, getCo: 0x48 },
    rsmu: { ...ZEN2_RSMU, setCo: 0x0a, setAllCo: 0x0b, getCo: 0x7c },
  },
  responseRegisters: DESKTOP_RESPONSES,
  voltsOfVid: svi2,
};

const ZEN4 = {
  commands: {
    hsmp: {},
    mp1: { ...EVERYWHERE, setCo: 0x35 },
    rsmu: {
      ...EVERYWHERE,
      setCo: 0x06,
      setAllCo: 0x07,
      pptWatts: 0x56,
      tdcAmps: 0x57,
      edcAmps: 0x58,
      temperatureCelsius: 0x59,
      setScalar: 0x5b,
      enableOc: 0x5d,
      disableOc: 0x5e,
      setAllMhz: 0x5f,
      setCoreMhz: 0x60,
      setVid: 0x61,
      getScalar: 0x6d,
      getBoost: 0x6e,
      getParameters: 0x6f,
      setBoost: 0x70,
      getCo: 0xd5,
    },
  },
  responseRegisters: DESKTOP_RESPONSES,
  voltsOfVid: svi3,
};

const APU_MP1 = {
  ...EVERYWHERE,
  stapmWatts: 0x14,
  fastWatts: 0x15,
  slowWatts: 0x16,
  temperatureCelsius: 0x19,
  tdcAmps: 0x1a,
  edcAmps: 0x1c,
};
const APU_RSMU = {
  ...EVERYWHERE,
  getScalar: 0x0f,
  enableOc: 0x17,
  disableOc: 0x18,
  setAllMhz: 0x19,
  setCoreMhz: 0x1a,
  setVid: 0x1b,
  getBoost: 0x42,
  getParameters: 0x82,
};

const AM4_LIMITS = { pptWatts: 0, tdcAmps: 2, temperatureCelsius: 4, edcAmps: 8 };
const AM4_VALUES = { core: 40, soc: 45, fclk: 48, uclk: 50, mclk: 51 };
const VERMEER_TABLE = { limits: AM4_LIMITS, values: { ...AM4_VALUES, vddp: 137, vddgIod: 138, vddgCcd: 139 } };
const RAPHAEL_TABLE = {
  limits: { pptWatts: 2, tdcAmps: 8, temperatureCelsius: 10, edcAmps: 61 },
  values: { core: 47, soc: 52, misc: 56, fclk: 70, uclk: 74, mclk: 78, vddp: 268 },
};
const GRANITE_RIDGE_TABLE = {
  limits: { pptWatts: 2, tdcAmps: 8, temperatureCelsius: 10, edcAmps: 63 },
  values: { core: 49, misc: 58, fclk: 71, uclk: 75, mclk: 79, soc: 83, vddgIod: 259, vddgCcd: 261, vddp: 269 },
};

export const SMU_GENERATIONS: Readonly<Record<GenerationName, SmuGeneration>> = {
  'pinnacle-ridge': {
    codename: 10,
    // No id is safe here, so every command is noted as a mistake.
    commands: { hsmp: {}, mp1: {}, rsmu: {} },
    responseRegisters: { ...DESKTOP_RESPONSES, rsmu: 0x03b1_0568, mp1: 0x03b1_0564 },
    tables: [],
    voltsOfVid: svi2,
  },
  matisse: {
    ...ZEN3,
    codename: 4,
    commands: { hsmp: {}, mp1: EVERYWHERE, rsmu: ZEN2_RSMU },
    fuses: { dies: 0x5d218, cores: 0x3008_1a38 },
    tables: [
      {
        version: 0x240903,
        sizeBytes: 0x518,
        limits: AM4_LIMITS,
        values: { ...AM4_VALUES, vddp: 125, vddgIod: 126 },
        cores: [147, 155, 163, 187, 195, 203, 219],
      },
    ],
  },
  vermeer: {
    ...ZEN3,
    codename: 12,
    fuses: { dies: 0x5d218, cores: 0x3008_1d98 },
    tables: [
      { ...VERMEER_TABLE, version: 0x380905, sizeBytes: 0x5d0, cores: [172, 180, 188, 212, 220, 228, 244] },
      { ...VERMEER_TABLE, version: 0x380805, sizeBytes: 0x8f0, cores: [172, 188, 204, 252, 268, 284, 316] },
    ],
  },
  chagall: { ...ZEN3, codename: 19, tables: [] },
  cezanne: {
    codename: 14,
    commands: {
      hsmp: {},
      mp1: { ...APU_MP1, setCo: 0x54, setAllCo: 0x55 },
      rsmu: { ...APU_RSMU, setScalar: 0x3f, getCo: 0xc3 },
    },
    responseRegisters: { ...DESKTOP_RESPONSES, rsmu: 0x03b1_0a80, mp1: 0x03b1_0564 },
    tables: [
      {
        version: 0x400005,
        sizeBytes: 0x944,
        limits: { stapmWatts: 0, fastWatts: 2, slowWatts: 4, tdcAmps: 8, edcAmps: 12, temperatureCelsius: 16 },
        values: { core: 99, soc: 103, fclk: 409, uclk: 410, mclk: 411, vddp: 565 },
        cores: [200, 208, 216, 240, 248, 256, 272],
      },
    ],
    voltsOfVid: svi2,
    isApu: true,
  },
  raphael: {
    ...ZEN4,
    codename: 20,
    fuses: { dies: 0x5d3bc, cores: 0x3008_1cd0 },
    tables: [
      { ...RAPHAEL_TABLE, version: 0x540104, sizeBytes: 0x6a8, cores: [293, 301, 309, 317, 325, 333, 349] },
      { ...RAPHAEL_TABLE, version: 0x540004, sizeBytes: 0x8bc, cores: [293, 309, 325, 341, 357, 373, 405] },
    ],
  },
  'hawk-point': {
    codename: 24,
    commands: {
      hsmp: {},
      mp1: { ...APU_MP1, setCo: 0x4b, setAllCo: 0x4c },
      rsmu: { ...APU_RSMU, setScalar: 0x3e, setBoost: 0x47, getCo: 0xe1 },
    },
    responseRegisters: { ...DESKTOP_RESPONSES, rsmu: 0x03b1_0a80, mp1: 0x03b1_0578 },
    tables: [{ version: 0x4c0009, sizeBytes: 0xb00, limits: {}, values: { fclk: 89, uclk: 93, mclk: 97, soc: 101 } }],
    voltsOfVid: svi3,
    isApu: true,
  },
  'granite-ridge': {
    ...ZEN4,
    codename: 23,
    fuses: { dies: 0x5d3bc, cores: 0x304a_03dc },
    tables: [
      { ...GRANITE_RIDGE_TABLE, version: 0x620105, sizeBytes: 0x724, cores: [301, 309, 317, 325, 333, 341, 357] },
      { ...GRANITE_RIDGE_TABLE, version: 0x620205, sizeBytes: 0x994, cores: [301, 317, 333, 349, 365, 381, 413] },
    ],
  },
};

export function operationOf(generation: GenerationName, mailbox: Mailbox, id: number): SmuOperation | null {
  const ids = SMU_GENERATIONS[generation].commands[mailbox];
  return (Object.keys(ids) as SmuOperation[]).find((operation) => ids[operation] === id) ?? null;
}
