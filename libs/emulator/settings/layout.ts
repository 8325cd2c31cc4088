import { posix } from 'node:path';
import type { Board } from '../devices/device.ts';
import type { CpuModel } from '../fleet/cpu-models.ts';

type Value = string | number;

/** A file that shows something else, such as a field of a register. */
export interface View {
  read(board: Board): Value;
  /** Takes a value that the kernel's rules have let through. */
  write?(board: Board, value: string): void;
}

/** Adds one driver's files. It adds none if the model lacks the driver. */
export type Driver = (layout: Layout, model: CpuModel) => void;

/**
 * A model's power settings as they are at boot. All hosts of the model share it, so their boots build none of it.
 * A key that is no path is something that no file shows, such as a register.
 */
export class Layout {
  readonly entries = new Map<string, Value | View>();
  readonly directories = new Map<string, Set<string>>();

  add(directory: string, entries: Readonly<Record<string, Value | View>>): void {
    for (const [name, entry] of Object.entries(entries)) {
      this.entries.set(`${directory}/${name}`, entry);
      enter(this.directories, `${directory}/${name}`);
    }
  }

  addRegister(key: string, value: bigint): void {
    this.entries.set(key, String(value));
  }
}

/** Lists the path in each of its parents. */
export function enter(directories: Map<string, Set<string>>, path: string): void {
  for (let child = path; child !== '/'; child = posix.dirname(child)) {
    const parent = posix.dirname(child);
    directories.set(parent, (directories.get(parent) ?? new Set<string>()).add(posix.basename(child)));
  }
}

export interface Field {
  get(board: Board): number;
  set(board: Board, value: number): void;
}

export function fieldOf(register: string, lowBit: number, widthBits: number): Field {
  const [shift, mask] = [BigInt(lowBit), (1n << BigInt(widthBits)) - 1n];
  return {
    get: ({ settings }) => Number((settings.register(register) >> shift) & mask),
    set: ({ settings }, value) =>
      settings.set(register, String((settings.register(register) & ~(mask << shift)) | (BigInt(value) << shift))),
  };
}

/** A file that shows the field times `factor`. */
export function viewOf(field: Field, factor = 1): View {
  return {
    read: (board) => field.get(board) * factor,
    write: (board, value) => field.set(board, Math.floor(Number(value) / factor)),
  };
}
