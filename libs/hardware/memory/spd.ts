import type { MemoryModule, SpdProfile } from '#libs/contracts';
import { makerOf } from './makers.ts';

const SPD_BYTES = 1024;
const DDR5 = 0x12;
const MAKER_AT = 512;
const PART_NUMBER = { start: 521, end: 551 };
const PLAUSIBLE_CYCLE_PS = { min: 125, max: 1100 };

/** A stretch of the image whose last two bytes are its CRC. */
interface Block {
  readonly start: number;
  readonly end: number;
}

interface Layout {
  readonly kind: SpdProfile['kind'];
  readonly number: number;
  readonly block: Block;
  readonly isPresent: (image: Buffer) => boolean;
  readonly cycleAt: number;
  /** Nine 16-bit times follow one another from here: tAA, tRCD, tRP, tRAS, tRC, tWR, tRFC1, tRFC2 and tRFCsb. */
  readonly timesAt: number;
  readonly voltsAt: { readonly vdd: number; readonly vddq: number; readonly vpp: number } | null;
}

const BASE_BLOCK: Block = { start: 0, end: 512 };
const XMP_AT = 640;
const EXPO_AT = 832;

const hasExpo = (image: Buffer): boolean => image.toString('latin1', EXPO_AT, EXPO_AT + 4) === 'EXPO';

function expo(number: number): Layout {
  const at = EXPO_AT + 10 + 40 * (number - 1);
  const voltsAt = { vdd: at, vddq: at + 1, vpp: at + 2 };
  const block = { start: EXPO_AT, end: EXPO_AT + 128 };
  return { kind: 'EXPO', number, block, isPresent: hasExpo, cycleAt: at + 4, timesAt: at + 6, voltsAt };
}

function xmp(number: number): Layout {
  const at = XMP_AT + 64 * number;
  const isPresent = (image: Buffer): boolean => {
    const isEnabled = (image.readUInt8(XMP_AT + 3) & (1 << (number - 1))) !== 0;
    // EXPO takes the place of the third profile.
    return image.readUInt16BE(XMP_AT) === 0x0c4a && isEnabled && !(at === EXPO_AT && hasExpo(image));
  };
  const voltsAt = { vpp: at, vdd: at + 1, vddq: at + 2 };
  const block = { start: at, end: at + 64 };
  return { kind: 'XMP', number, block, isPresent, cycleAt: at + 5, timesAt: at + 13, voltsAt };
}

const LAYOUTS: readonly Layout[] = [
  { kind: 'JEDEC', number: 1, block: BASE_BLOCK, isPresent: () => true, cycleAt: 20, timesAt: 30, voltsAt: null },
  ...[1, 2].map(expo),
  ...[1, 2, 3].map(xmp),
];

/** CRC-16 with polynomial 0x1021, from 0. */
export function spdCrc(bytes: Uint8Array): number {
  let crc = 0;
  for (const byte of bytes) {
    crc ^= byte << 8;
    for (let bit = 0; bit < 8; bit++) crc = ((crc << 1) ^ (crc & 0x8000 ? 0x1021 : 0)) & 0xffff;
  }
  return crc;
}

function isIntact(image: Buffer, { start, end }: Block): boolean {
  return spdCrc(image.subarray(start, end - 2)) === image.readUInt16LE(end - 2);
}

/** JEDEC's rounding: up, but with 0.3% allowed for the cycle time having been cut to whole picoseconds. */
function toClocks(timePs: number, cyclePs: number): number {
  return Math.floor((Math.floor((timePs * 997) / cyclePs) + 1000) / 1000);
}

function readProfile(image: Buffer, { kind, number, cycleAt, timesAt, voltsAt }: Layout): SpdProfile | null {
  const cyclePs = image.readUInt16LE(cycleAt);
  const time = (index: number): number => image.readUInt16LE(timesAt + 2 * index);
  const isBlank = Array.from({ length: 9 }, (_, index) => time(index)).includes(0);
  if (isBlank || cyclePs < PLAUSIBLE_CYCLE_PS.min || cyclePs > PLAUSIBLE_CYCLE_PS.max) return null;
  const clocks = (index: number): number => toClocks(time(index), cyclePs);
  const volts = (at: number | undefined): number | null => {
    const code = at === undefined ? 0 : image.readUInt8(at);
    return ((code >> 5) * 1000 + (code & 0x1f) * 50) / 1000 || null;
  };
  // DDR5 has even CAS latencies only.
  const cl = clocks(0) + (clocks(0) % 2);
  return {
    kind,
    number,
    rateMts: Math.round(2_000_000 / cyclePs / 100) * 100,
    cyclePs,
    clocks: { cl, rcd: clocks(1), rp: clocks(2), ras: clocks(3), rc: clocks(4), wr: clocks(5) },
    refreshNs: { rfc1: time(6), rfc2: time(7), rfcSb: time(8) },
    vddVolts: volts(voltsAt?.vdd),
    vddqVolts: volts(voltsAt?.vddq),
    vppVolts: volts(voltsAt?.vpp),
  };
}

export interface Spd extends Pick<MemoryModule, 'manufacturer' | 'partNumber' | 'profiles'> {
  /** The kinds of profile that were left out for a wrong CRC. */
  readonly damaged: SpdProfile['kind'][];
}

/** Null for anything but a whole DDR5 image. */
export function decodeSpd(bytes: Uint8Array): Spd | null {
  const image = Buffer.from(bytes);
  if (image.length !== SPD_BYTES || image[2] !== DDR5) return null;
  const present = LAYOUTS.filter(({ isPresent }) => isPresent(image));
  const intact = present.filter(({ block }) => isIntact(image, block));
  const partNumber = image.toString('latin1', PART_NUMBER.start, PART_NUMBER.end).replaceAll('\0', ' ').trim();
  return {
    // The first byte counts the banks before the maker's own, under a parity bit.
    manufacturer: makerOf((image.readUInt8(MAKER_AT) & 0x7f) + 1, image.readUInt8(MAKER_AT + 1)),
    partNumber: /^[ -~]+$/.test(partNumber) ? partNumber : null,
    profiles: intact.flatMap((layout) => readProfile(image, layout) ?? []),
    damaged: [...new Set(present.filter((layout) => !intact.includes(layout)).map(({ kind }) => kind))],
  };
}

/** A copy with only what `decodeSpd` reads. Serial number, date and the maker's and user's own bytes are zero. */
export function anonymousSpd(bytes: Uint8Array): Uint8Array | null {
  const image = Buffer.from(bytes);
  if (decodeSpd(image) === null) return null;
  const profiles = LAYOUTS.filter(({ isPresent }) => isPresent(image));
  const xmpHeader = profiles.some(({ kind }) => kind === 'XMP') ? [{ start: XMP_AT, end: XMP_AT + 4 }] : [];
  const kept = [
    { start: MAKER_AT, end: MAKER_AT + 2 },
    PART_NUMBER,
    ...xmpHeader,
    ...profiles.map(({ block }) => block),
  ];
  const copy = Buffer.alloc(SPD_BYTES);
  for (const { start, end } of kept) image.copy(copy, start, start, end);
  return copy;
}
