import type { Bits } from '#libs/contracts';
import type { CpuIdentity } from '#libs/hardware';

/** A model of family 6 in hexadecimal, such as `8F`, or else family/model, such as `19/1`. Null unless Intel's. */
export function intelModelOf({ vendor, family, model }: CpuIdentity): string | null {
  if (vendor !== 'GenuineIntel' || model === null) return null;
  return family === 6 ? model.toString(16).toUpperCase().padStart(2, '0') : `${family}/${model}`;
}

export type ModelTest = (model: string | null) => boolean;

function models(list: string): ModelTest {
  const members = new Set(list.split(' '));
  return (model) => model !== null && members.has(model);
}

/** Linux sees one die in each package of these. */
export const hasHiddenDies = models('AD AE AF B6 DD');
export const hasPrewake = models('3E 3F 4F 55 6A 6C 8F AD AE CF 19/1');
export const isSilvermont = models('37 4A 4C 4D 5A');
export const isXeonPhi = models('57 85');
export const isSkylakeXeon = models('55');
/** Westmere and Sandy Bridge. */
export const hasPackageEpb = models('25 2C 2F 2A 2D');
/** Core 2 and the first Atoms. */
export const predatesNehalem = models('0F 16 17 1D 1C 26 27 35 36');
/** Lunar Lake and Panther Lake, whose PLATFORM_INFO does not give the base frequency. */
export const lacksBaseRatio = models('BD CC');

export interface CodeTable<Value> {
  readonly has: ModelTest;
  readonly bits: Bits;
  readonly codes: Value;
}

const HASWELL = { PC0: 0, PC2: 1, PC3: 2, PC6: 3 };
const HASWELL_CLIENT = { ...HASWELL, PC7: 4, PC7S: 5 };

export const PACKAGE_CSTATE_LIMITS: readonly CodeTable<Readonly<Record<string, number>>>[] = [
  { has: models('6A 6C AD AE AF DD 19/1'), bits: [2, 0], codes: { PC0: 0, PC2: 1, PC6: 2, unlimited: 7 } },
  { has: models('3E 55 57 85 8F CF'), bits: [2, 0], codes: { PC0: 0, PC2: 1, PC6: 2, PC6R: 3, unlimited: 7 } },
  { has: models('3F 4F'), bits: [2, 0], codes: { ...HASWELL, unlimited: 7 } },
  { has: models('47 56'), bits: [3, 0], codes: HASWELL },
  { has: models('5F'), bits: [3, 0], codes: { PC2: 2, PC6: 3, unlimited: 0 } },
  { has: models('3C 46'), bits: [3, 0], codes: HASWELL_CLIENT },
  {
    has: models('3D 45 4E 5E 66 7E 8A 8C 8D 8E 97 9A 9D 9E A5 A6 A7 AA AC B5 B7 BA BE BF C5 C6'),
    bits: [3, 0],
    codes: { ...HASWELL_CLIENT, PC8: 6, PC9: 7, PC10: 8 },
  },
  { has: models('BD CC D5 18/1 18/3'), bits: [3, 0], codes: { PC0: 0, PC2: 1, PC6: 3, PC10: 8 } },
];

const SILVERMONT_MHZ = [83.3, 100, 133.3, 116.7, 80];

/** MHz by code. Every other Intel model has a bus clock of 100 MHz. */
export const BUS_CLOCKS: readonly CodeTable<Readonly<Record<number, number>>>[] = [
  { has: models('0F 16 17 1D'), bits: [2, 0], codes: [266.67, 133.33, 200, 166.67, 333.33, 100, 400] },
  { has: models('1C 26 27 35 36'), bits: [2, 0], codes: { 1: 133.33, 3: 166.67, 5: 100, 7: 83 } },
  { has: models('37 4A 5A'), bits: [2, 0], codes: SILVERMONT_MHZ },
  { has: models('4C'), bits: [3, 0], codes: [...SILVERMONT_MHZ, 93.3, 90, 88.9, 87.5] },
];
