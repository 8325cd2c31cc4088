import { createHash } from 'node:crypto';

/** A number from 0 up to 1. The same seeds give the same one, and seeds that differ at all give unrelated ones. */
export function fractionOf(...seeds: readonly unknown[]): number {
  return createHash('sha256').update(JSON.stringify(seeds)).digest().readUInt32LE() / 2 ** 32;
}
