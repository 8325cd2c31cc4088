import { errno } from './recorded-tree.ts';

export const CPU = '/sys/devices/system/cpu';

/** The files that the rules act on. A key that is no path is something that a driver remembers, and no file shows. */
export interface Attributes {
  /** Without the line end. Null where there is no such file. */
  get(path: string): string | null;
  set(path: string, value: string | number): void;
  /** A whole file, as it is. */
  text(path: string): string | null;
  save(path: string, text: string): void;
  list(directory: string): string[] | null;
  isMarkedWritable?(path: string): boolean;
}

/** One write to a kernel attribute. */
export interface Store {
  readonly tree: Attributes;
  readonly path: string;
  readonly directory: string;
  readonly value: string;
}

/** What the kernel does on a write to the paths that match. It throws the kernel's errno. */
export type Rule = readonly [paths: RegExp, store: (write: Store) => void];

export const wordsOf = (text: string | null): string[] => text?.match(/\S+/g) ?? [];

export function integerIn({ path, value }: Store, min: number, max: number): number {
  if (!/^\d+$/.test(value) || Number(value) < min || Number(value) > max) throw errno('EINVAL', path);
  return Number(value);
}

export function oneOf({ path, value }: Store, choices: readonly string[]): string {
  if (!choices.includes(value)) throw errno('EINVAL', path);
  return value;
}

export function storeInteger(min: number, max: number): (write: Store) => void {
  return (write) => write.tree.set(write.path, integerIn(write, min, max));
}
