import assert from 'node:assert/strict';

export const SLOTS_PER_CCD = 8;

/** A core as the SMU counts: by physical slot, dead ones included. */
export interface Place {
  readonly ccd: number;
  readonly slot: number;
}

export function encodeGet({ ccd, slot }: Place): number {
  assert(ccd >= 0 && ccd < 16 && slot >= 0 && slot < SLOTS_PER_CCD, `CCD ${ccd} slot ${slot} cannot be addressed`);
  return ((ccd << 28) | (slot << 20)) >>> 0;
}

export function encodeSet(place: Place, offset: number): number {
  return (encodeGet(place) | (offset & 0xffff)) >>> 0;
}

/** Null for a word that is no 16-bit value, such as the request that a refused command hands back. */
export function decodeOffset(reply: number): number | null {
  const offset = (reply << 16) >> 16;
  const upperHalf = reply >>> 16;
  return upperHalf === 0 || (upperHalf === 0xffff && offset < 0) ? offset : null;
}
