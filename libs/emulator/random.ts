import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';

export type RandomState = readonly [number, number, number, number];

/** A repeatable stream of random numbers. */
export interface Random {
  /** From 0 up to, but never, 1. */
  next(): number;
  /** Both ends are included. */
  integer(min: number, max: number): number;
  normal(mean: number, deviation: number): number;
  pick<Item>(items: readonly Item[]): Item;
  state(): RandomState;
}

/** The same seeds give the same stream, and seeds that differ at all give unrelated ones. */
export function createRandom(...seeds: readonly (string | number)[]): Random {
  const digest = createHash('sha256').update(JSON.stringify(seeds)).digest();
  return resumeRandom([digest.readInt32LE(0), digest.readInt32LE(4), digest.readInt32LE(8), digest.readInt32LE(12)]);
}

/** The SFC32 generator, whose whole state is four words and so fits in a state file. */
export function resumeRandom([a, b, c, counter]: RandomState): Random {
  const next = (): number => {
    const word = (a + b + counter) | 0;
    counter = (counter + 1) | 0;
    a = b ^ (b >>> 9);
    b = (c + (c << 3)) | 0;
    c = (((c << 21) | (c >>> 11)) + word) | 0;
    return (word >>> 0) / 2 ** 32;
  };
  const integer = (min: number, max: number): number => min + Math.floor(next() * (max - min + 1));
  return {
    next,
    integer,
    normal: (mean, deviation) =>
      mean + deviation * Math.sqrt(-2 * Math.log(1 - next())) * Math.cos(2 * Math.PI * next()),
    pick(items) {
      const item = items[integer(0, items.length - 1)];
      assert(item !== undefined, 'there is nothing to pick from');
      return item;
    },
    state: () => [a, b, c, counter],
  };
}
