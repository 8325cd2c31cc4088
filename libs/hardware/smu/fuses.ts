import { DESKTOP_RSMU } from './commands.ts';
import { SLOTS_PER_CCD } from './curve-encoding.ts';
import type { Fuses } from './generations.ts';
import type { SmuSession } from './mailbox.ts';

const FAILED_READ = 0xffffffff;
const CCD_STRIDE = 1 << 25;
export const MAX_CCDS = 2;

function setBits(word: number, count: number): number[] {
  return Array.from({ length: count }, (_, bit) => bit).filter((bit) => (word >>> bit) & 1);
}

/**
 * A failed read leaves the previous result in place, so one CCD's fuse could pass for the next one's. Reading an unlike
 * register first shows that: whatever it left there, a good read changes it.
 */
async function readFresh(smu: SmuSession, address: number, unlikeAddress: number): Promise<number | null> {
  const previous = await smu.readSmn(unlikeAddress);
  const value = await smu.readSmn(address);
  return value === previous || value === FAILED_READ ? null : value;
}

/** The physical CCDs in use. Null when the fuse cannot be read. */
export async function readEnabledCcds(smu: SmuSession, fuses: Fuses): Promise<number[] | null> {
  const word = await readFresh(smu, fuses.ccds, DESKTOP_RSMU.responseRegister);
  // Bits 23:22 only: the bits above them mean something else on a real 7800X3D.
  return word === null ? null : setBits(word >>> 22, MAX_CCDS);
}

/** Null when the fuse cannot be read. A set bit is a dead slot. */
export async function readLiveSlots(smu: SmuSession, fuses: Fuses, ccd: number): Promise<number[] | null> {
  const word = await readFresh(smu, fuses.coresOfFirstCcd + ccd * CCD_STRIDE, fuses.ccds);
  return word === null ? null : setBits(~word, SLOTS_PER_CCD);
}
