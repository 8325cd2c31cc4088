import type { MemoryKit } from '../fleet/memory-kits.ts';

/** tCK, then tAA, tRCD, tRP, tRAS, tRC and tWR in picoseconds, then the three refresh times in nanoseconds. */
type Times = readonly [cycle: number, ...rest: number[]];

const REFRESH_NS = [295, 160, 130];
const JEDEC_4800: Times = [416, 16_640, 16_640, 16_640, 32_000, 48_640, 30_000, ...REFRESH_NS];
const CL30_6000: Times = [333, ...[30, 36, 36, 76, 112].map((clocks) => clocks * 333), 30_000, ...REFRESH_NS];
/** Whole volts in the top three bits, and twentieths below. */
const VOLTS_1_35 = (1 << 5) | 7;
const VOLTS_1_80 = (1 << 5) | 16;

/** Ends a block with the CRC-16/XMODEM of the rest of it. */
function seal(block: Buffer): void {
  let remainder = 0;
  for (let bit = 0; bit < 8 * (block.length - 2); bit++) {
    const carry = (remainder >> 15) ^ ((block.readUInt8(bit >> 3) >> (7 - (bit & 7))) & 1);
    remainder = ((remainder << 1) & 0xffff) ^ (carry * 0x1021);
  }
  block.writeUInt16LE(remainder, block.length - 2);
}

function putTimes(block: Buffer, cycleAt: number, restAt: number, [cycle, ...rest]: Times): void {
  block.writeUInt16LE(cycle, cycleAt);
  for (const [index, time] of rest.entries()) block.writeUInt16LE(time, restAt + 2 * index);
  seal(block);
}

/** A DDR5-4800 module with one EXPO and one XMP profile, both 6000 CL30 at 1.35 V. */
export function spdImage({ partNumber }: MemoryKit, serial: string): Uint8Array {
  const image = Buffer.alloc(1024);
  image.set([0x30, 0x10, 0x12, 0x02]);
  putTimes(image.subarray(0, 512), 20, 30, JEDEC_4800);
  image.write(serial, 517, 'hex');
  image.write(partNumber.padEnd(30), 521, 'latin1');
  // Some makers repeat the serial number in their own bytes.
  image.write(serial, 560, 'latin1');

  image.set([0x0c, 0x4a, 0x30, 0x01], 640);
  seal(image.subarray(640, 704));
  image.set([VOLTS_1_80, VOLTS_1_35, VOLTS_1_35], 704);
  putTimes(image.subarray(704, 768), 5, 13, CL30_6000);

  image.write('EXPO', 832, 'latin1');
  image.set([0x10, 0x03], 836);
  image.set([VOLTS_1_35, VOLTS_1_35, VOLTS_1_80], 842);
  putTimes(image.subarray(832, 960), 14, 16, CL30_6000);
  return image;
}
