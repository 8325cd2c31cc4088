import type { GenerationName } from '../fleet/cpu-models.ts';
import type { SmuCommand } from '../machine/smu-record.ts';

// These tables are kept apart from the driver's on purpose: a slip in one shows up against the other.

export type Mailbox = SmuCommand['mailbox'];
export type Limit = 'pptWatts' | 'tdcAmps' | 'edcAmps' | 'temperatureCelsius';
export type Operation =
  | Limit
  | 'test'
  | 'version'
  | 'getFastestCore'
  | 'getParameters'
  | 'setCo'
  | 'setAllCo'
  | 'getCo'
  | 'setScalar'
  | 'getScalar'
  | 'setBoost'
  | 'getBoost';

/** Positions are float indices. Each per-core array starts at its index and has eight places a die. */
export interface PmTableLayout {
  readonly version: number;
  readonly sizeBytes: number;
  readonly cores: readonly [
    watts: number,
    volts: number,
    celsius: number,
    ghz: number,
    effectiveGhz: number,
    c0: number,
  ];
}

export interface SmuGeneration {
  readonly codename: number;
  readonly commands: Readonly<Record<Mailbox, Partial<Record<Operation, number>>>>;
  readonly dieFuse: number;
  readonly coreFuse: number;
  readonly limitIndex: Readonly<Record<Limit, number>>;
  readonly tables: readonly [oneDie: PmTableLayout, twoDies: PmTableLayout];
}

const ZEN3_COMMANDS: SmuGeneration['commands'] = {
  hsmp: {},
  mp1: { test: 0x01, version: 0x02, setCo: 0x35, setAllCo: 0x36, getCo: 0x48 },
  rsmu: {
    test: 0x01,
    version: 0x02,
    setCo: 0x0a,
    setAllCo: 0x0b,
    pptWatts: 0x53,
    tdcAmps: 0x54,
    edcAmps: 0x55,
    temperatureCelsius: 0x56,
    setScalar: 0x58,
    getFastestCore: 0x59,
    getScalar: 0x6c,
    getBoost: 0x6e,
    getParameters: 0x6f,
    getCo: 0x7c,
  },
};

const ZEN4_COMMANDS: SmuGeneration['commands'] = {
  hsmp: {},
  mp1: { test: 0x01, version: 0x02, setCo: 0x35 },
  rsmu: {
    test: 0x01,
    version: 0x02,
    setCo: 0x06,
    setAllCo: 0x07,
    pptWatts: 0x56,
    tdcAmps: 0x57,
    edcAmps: 0x58,
    temperatureCelsius: 0x59,
    setScalar: 0x5b,
    getScalar: 0x6d,
    getBoost: 0x6e,
    getParameters: 0x6f,
    setBoost: 0x70,
    getCo: 0xd5,
  },
};

export const SMU_GENERATIONS: Readonly<Record<GenerationName, SmuGeneration>> = {
  vermeer: {
    codename: 12,
    commands: ZEN3_COMMANDS,
    dieFuse: 0x5d218,
    coreFuse: 0x3008_1d98,
    limitIndex: { pptWatts: 0, tdcAmps: 2, temperatureCelsius: 4, edcAmps: 8 },
    tables: [
      { version: 0x380905, sizeBytes: 0x5d0, cores: [172, 180, 188, 212, 220, 228] },
      { version: 0x380805, sizeBytes: 0x8f0, cores: [172, 188, 204, 252, 268, 284] },
    ],
  },
  raphael: {
    codename: 20,
    commands: ZEN4_COMMANDS,
    dieFuse: 0x5d3bc,
    coreFuse: 0x3008_1cd0,
    limitIndex: { pptWatts: 2, tdcAmps: 8, temperatureCelsius: 10, edcAmps: 61 },
    tables: [
      { version: 0x540104, sizeBytes: 0x6a8, cores: [293, 301, 309, 317, 325, 333] },
      { version: 0x540004, sizeBytes: 0x8bc, cores: [293, 309, 325, 341, 357, 373] },
    ],
  },
  'granite-ridge': {
    codename: 23,
    commands: ZEN4_COMMANDS,
    dieFuse: 0x5d3bc,
    coreFuse: 0x304a_03dc,
    limitIndex: { pptWatts: 2, tdcAmps: 8, temperatureCelsius: 10, edcAmps: 63 },
    tables: [
      { version: 0x620105, sizeBytes: 0x724, cores: [301, 309, 317, 325, 333, 341] },
      { version: 0x620205, sizeBytes: 0x994, cores: [301, 317, 333, 349, 365, 381] },
    ],
  },
};

export function operationOf(generation: GenerationName, mailbox: Mailbox, id: number): Operation | null {
  const ids = SMU_GENERATIONS[generation].commands[mailbox];
  return (Object.keys(ids) as Operation[]).find((operation) => ids[operation] === id) ?? null;
}
