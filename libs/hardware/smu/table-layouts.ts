import type { PmReading } from '#libs/contracts';

export type ValueName = keyof PmReading['clocks'] | keyof PmReading['voltages'];
export type LimitName = keyof PmReading['limits'];
export type ArrayName = Exclude<keyof PmReading['cores'][number], 'core'>;
export type FieldName = ValueName | ArrayName | `${LimitName}.value`;

/** Positions are indices of floats. */
export interface TableLayout {
  readonly version: number;
  readonly sizeBytes: number;
  readonly values: Readonly<Partial<Record<ValueName, number>>>;
  readonly limits: Readonly<Partial<Record<LimitName, readonly [limit: number, value?: number]>>>;
  /** Each array has a place for every physical slot. */
  readonly arrays: Readonly<Partial<Record<ArrayName, number>>>;
  readonly slots: number;
  /** Positions on which the sources disagree, or that are guesses. */
  readonly disputed: readonly FieldName[];
  /** The whole layout rests on one tool's word. */
  readonly oneSource: boolean;
}

type Shared = Partial<Omit<TableLayout, 'version' | 'sizeBytes'>>;

const ARRAY_NAMES = [
  'powerWatts',
  'volts',
  'temperatureCelsius',
  'frequencyMhz',
  'effectiveMhz',
  'c0Percent',
  'cc6Percent',
] as const;

function layout(version: number, sizeBytes: number, ...parts: Shared[]): TableLayout {
  const empty = { values: {}, limits: {}, arrays: {}, slots: 0, disputed: [], oneSource: false };
  return Object.assign({ version, sizeBytes, ...empty }, ...parts);
}

/** The starts are in the order of `ARRAY_NAMES`. */
function perSlot(slots: number, starts: readonly number[], disputed?: readonly FieldName[]): Shared {
  const arrays = Object.fromEntries(ARRAY_NAMES.map((name, index) => [name, starts[index]]));
  return { slots, arrays, ...(disputed && { disputed }) };
}

function clocks(fclkMhz: number, uclkMhz: number, mclkMhz: number): TableLayout['values'] {
  return { fclkMhz, uclkMhz, mclkMhz };
}

/** Versions with their sizes, for which only the clocks and some rails are known. */
function sketched(values: TableLayout['values'], ...tables: [version: number, sizeBytes: number][]): TableLayout[] {
  return tables.map(([version, sizeBytes]) => layout(version, sizeBytes, { values, oneSource: true }));
}

const ZEN_2_AND_3_LIMITS = { pptWatts: [0, 1], tdcAmps: [2, 3], temperatureCelsius: [4, 5], edcAmps: [8, 9] } as const;
const MATISSE: Shared = {
  limits: ZEN_2_AND_3_LIMITS,
  values: { ...clocks(48, 50, 51), socVolts: 45, vddpVolts: 125, vddgIodVolts: 126, coreVolts: 40 },
};
const vermeer = (coreVolts: number): Shared => ({
  limits: ZEN_2_AND_3_LIMITS,
  values: { ...clocks(48, 50, 51), socVolts: 45, vddpVolts: 137, vddgIodVolts: 138, vddgCcdVolts: 139, coreVolts },
});

export const MATISSE_TABLES = [
  layout(0x240903, 0x518, MATISSE, perSlot(8, [147, 155, 163, 187, 195, 203, 219])),
  layout(0x240803, 0x7e4, MATISSE, perSlot(16, [147, 163, 179, 227, 243, 259, 291])),
];

export const VERMEER_TABLES = [
  layout(0x380904, 0x5a4, vermeer(41), perSlot(8, [169, 177, 185, 209, 217, 225, 241])),
  layout(0x380804, 0x8a4, vermeer(41), perSlot(16, [169, 185, 201, 249, 265, 281, 313], ['powerWatts'])),
  layout(0x380905, 0x5d0, vermeer(40), perSlot(8, [172, 180, 188, 212, 220, 228, 244])),
  layout(0x380805, 0x8f0, vermeer(40), perSlot(16, [172, 188, 204, 252, 268, 284, 316])),
];

export const CEZANNE_TABLES = [
  layout(0x400005, 0x944, perSlot(8, [200, 208, 216, 240, 248, 256, 272]), {
    values: { ...clocks(409, 410, 411), socVolts: 103, vddpVolts: 565, coreVolts: 99 },
    limits: {
      stapmWatts: [0, 1],
      fastWatts: [2, 3],
      slowWatts: [4, 5],
      tdcAmps: [8, 9],
      edcAmps: [12, 13],
      temperatureCelsius: [16, 17],
    },
  }),
];

export const REMBRANDT_TABLES = sketched({ ...clocks(428, 429, 430), socVolts: 114 }, [0x450005, 0xab0]);

export const PHOENIX_TABLES = [
  ...sketched(
    { ...clocks(93, 97, 101), socVolts: 29 },
    [0x4c0003, 0xb18],
    [0x4c0004, 0xb1c],
    [0x4c0005, 0xaf8],
    [0x4c0006, 0xafc],
    [0x4c0007, 0xb00],
  ),
  ...sketched({ ...clocks(89, 93, 97), socVolts: 101 }, [0x4c0008, 0xaf0], [0x4c0009, 0xb00]),
];

const RAPHAEL_VALUES = { ...clocks(70, 74, 78), socVolts: 52, vddpVolts: 268, miscVolts: 56 };
const RAPHAEL_DISPUTES = ['socVolts', 'vddpVolts'] as const;
const RAPHAEL: Shared = {
  values: { ...RAPHAEL_VALUES, coreVolts: 47 },
  limits: { pptWatts: [2, 3], tdcAmps: [8, 9], temperatureCelsius: [10, 11], edcAmps: [61] },
};

export const RAPHAEL_TABLES = [
  layout(0x540104, 0x6a8, RAPHAEL, perSlot(8, [293, 301, 309, 317, 325, 333, 349], RAPHAEL_DISPUTES)),
  layout(
    0x540004,
    0x8bc,
    RAPHAEL,
    perSlot(16, [293, 309, 325, 341, 357, 373, 405], [...RAPHAEL_DISPUTES, ...ARRAY_NAMES]),
  ),
  ...sketched(
    RAPHAEL_VALUES,
    [0x540000, 0x828],
    [0x540001, 0x82c],
    [0x540002, 0x87c],
    [0x540003, 0x89c],
    [0x540005, 0x8c8],
    [0x540100, 0x618],
    [0x540101, 0x61c],
    [0x540102, 0x66c],
    [0x540103, 0x68c],
    [0x540105, 0x6b4],
    [0x540108, 0x6bc],
  ),
  ...sketched({ ...clocks(71, 75, 79), socVolts: 53, vddpVolts: 269, miscVolts: 57 }, [0x540208, 0x8d0]),
];

export const STORM_PEAK_TABLES = [
  ...sketched({ ...clocks(101, 106, 111), socVolts: 71, miscVolts: 76 }, [0x5c0302, 0xd9c]),
  ...sketched(
    { ...clocks(103, 108, 113), socVolts: 73, miscVolts: 78 },
    [0x5c0303, 0xda8],
    [0x5c0402, 0x974],
    [0x5c0403, 0x980],
  ),
];

const GRANITE_RIDGE: Shared = {
  values: {
    ...clocks(71, 75, 79),
    // It seems to be the voltage that was configured, and not one that was measured.
    socVolts: 83,
    vddpVolts: 269,
    vddgIodVolts: 259,
    vddgCcdVolts: 261,
    miscVolts: 58,
    coreVolts: 49,
  },
  limits: { pptWatts: [2, 3], tdcAmps: [8, 9], temperatureCelsius: [10, 11], edcAmps: [63, 64] },
};

export const GRANITE_RIDGE_TABLES = [
  layout(
    0x620105,
    0x724,
    GRANITE_RIDGE,
    perSlot(8, [301, 309, 317, 325, 333, 341, 357], ['miscVolts', 'edcAmps.value', 'powerWatts', 'effectiveMhz']),
  ),
  layout(
    0x620205,
    0x994,
    GRANITE_RIDGE,
    perSlot(16, [301, 317, 333, 349, 365, 381, 413], ['miscVolts', 'frequencyMhz', 'effectiveMhz']),
  ),
];
