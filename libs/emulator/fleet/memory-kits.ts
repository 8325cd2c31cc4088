import { createHash } from 'node:crypto';
import type { CpuModel } from './cpu-models.ts';

/** Two modules of 32 GiB, in the second slot of each channel. */
export interface MemoryKit {
  readonly type: 'DDR4' | 'DDR5';
  readonly partNumber: string;
  readonly ratedMts: number;
  readonly runningMts: number;
  readonly defaultVolts: number;
}

const DDR4: MemoryKit = {
  type: 'DDR4',
  partNumber: 'EMU4-3600-32G',
  ratedMts: 2666,
  runningMts: 3600,
  defaultVolts: 1.2,
};
const DDR5: MemoryKit = {
  type: 'DDR5',
  partNumber: 'EMU5-6000-32G',
  ratedMts: 4800,
  runningMts: 6000,
  defaultVolts: 1.1,
};

export function kitOf({ memory }: CpuModel): MemoryKit {
  return memory === 'DDR4' ? DDR4 : DDR5;
}

const digestOf = (host: string, part: string): string => createHash('sha256').update(`${host}/${part}`).digest('hex');

/** Emulated parts have serial numbers so that tests can see that none leaves the host. */
export function serialOf(host: string, part: string): string {
  return digestOf(host, part).slice(0, 8).toUpperCase();
}

export function uuidOf(host: string): string {
  return digestOf(host, 'uuid').replace(/^(.{8})(.{4})(.{4})(.{4})(.{12}).*/, '$1-$2-$3-$4-$5');
}
