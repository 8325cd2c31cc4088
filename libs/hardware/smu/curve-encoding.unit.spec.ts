import { expect, it } from 'vitest';
import { decodeOffset, encodeGet, encodeSet } from './curve-encoding.ts';

it.each([
  [0, 0, 0, 0x00000000, 0x00000000],
  [0, 0, -1, 0x0000ffff, 0x00000000],
  [0, 0, -30, 0x0000ffe2, 0x00000000],
  [0, 3, -15, 0x0030fff1, 0x00300000],
  [0, 4, -10, 0x0040fff6, 0x00400000],
  [0, 7, 10, 0x0070000a, 0x00700000],
  [1, 0, -20, 0x1000ffec, 0x10000000],
  [1, 2, 30, 0x1020001e, 0x10200000],
  [1, 5, -25, 0x1050ffe7, 0x10500000],
  [1, 7, -50, 0x1070ffce, 0x10700000],
  [7, 7, -5, 0x7070fffb, 0x70700000],
  [11, 0, -30, 0xb000ffe2, 0xb0000000],
])('encodes CCD %i slot %i at offset %i', (ccd, slot, offset, set, get) => {
  expect(encodeSet({ ccd, slot }, offset)).toBe(set);
  expect(encodeGet({ ccd, slot })).toBe(get);
});

it('reads a reply with or without sign extension', () => {
  expect([0xffffffe2, 0x0000ffe2, 0x0000000a, 0].map(decodeOffset)).toEqual([-30, -30, 10, 0]);
});

it('never reads an echoed request as offset 0', () => {
  expect([0x00300000, 0x10000000, 0xffff0000].map(decodeOffset)).toEqual([null, null, null]);
});
